"""Why a task did not go to another worker."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from tasks.clock import DayClock
from tasks.kinds import WhyNot
from tasks.kinds.workers.diagnosis import name_skills
from tasks.kinds.workers.model import lacking_skills, pair_times
from tasks.words import amount, capitalised, count, listing, with_article

WORKERS_TOLD = 10  # so that an explanation stays about a screen long
NOISE = 1e-6  # what rounding to six decimals can do to a sum of two times


def explain(why_not: WhyNot) -> list[str]:
    return _Explainer(why_not).explain(why_not.unit)


class _Explainer:
    def __init__(self, why_not: WhyNot) -> None:
        validated, results, task = why_not.validated, why_not.results, why_not.task
        self._validated, self._results, self._task = validated, results, task
        self._clock = DayClock.of(validated.tables)
        previous = why_not.previous
        self._previous = previous.assignments.filter(task=task)["unit"].first() if previous else None
        own = {name: validated.tables[name].filter(task=task) for name in ("times", "tasks")}
        times = pair_times({**validated.tables, **own}).sort("time", "worker")
        pairs = own["tasks"].drop_nulls("time").join(validated.tables["workers"], how="cross")
        self._lacks: dict[str, list[str]] = dict(pairs.select("worker", lacking_skills()).iter_rows())
        self._times: dict[str, float] = dict(times.select("worker", "time").iter_rows())
        self._worker: str | None = results["assignments"].filter(task=task)["unit"].item()

    def explain(self, worker: str | None) -> list[str]:
        """Without `worker`, each one who would be faster."""
        task, own = self._task, self._times.get(self._worker or "", float("inf"))
        noun = self._validated.words.unit
        if self._worker is not None:
            lines = [f"{task} went to {self._worker}, who takes {self._clock.length(own)} for it."]
        else:
            lines = [f"{task} has no {noun}: {self._why_left_out()}."]
        if worker is not None and worker == self._worker:
            return lines
        others = [name for name, time in self._times.items() if time < own] if worker is None else [worker]
        for name in others[:WORKERS_TOLD]:
            reasons = [*self._bars(name)] or [*self._load(name)]
            lines += ["", f"Why not {name}?", *(f"  {reason}" for reason in reasons)]
        if len(others) > WORKERS_TOLD:
            lines += ["", f"To hear of the other {len(others) - WORKERS_TOLD:,}, name the {noun}."]
        return lines + [f"No other {noun} is faster."] * (not others and self._worker is not None)

    def _why_left_out(self) -> str:
        if self._times:
            return (
                "no full plan was found in time"
                if self._results.status == "undecided"
                else "no full plan exists"
            )
        skills = self._validated.tables["tasks"].filter(task=self._task)["skill"].item()
        return f"nobody has {name_skills(list(skills))}" if self._lacks else "it has no times"

    def _roster(self, worker: str) -> dict[str, Any]:
        return self._validated.tables["workers"].row(by_predicate=pl.col("worker") == worker, named=True)

    def _bars(self, worker: str) -> Iterator[str]:
        for rule in self._validated.tables["rules"].filter(task=self._task).iter_rows(named=True):
            if rule["rule"] == "forbid" and rule["unit"] == worker:
                yield "A rule forbids it."
            elif rule["rule"] == "pin" and rule["unit"] != worker:
                yield f"A rule pins {self._task} to {rule['unit']}."
        most = self._roster(worker)["max_time"]
        if worker in self._times and most is not None and self._times[worker] > most + NOISE:
            time = amount(self._times[worker])
            yield f"{worker} would take {time} for it, and has a max_time of {amount(most)}."
        if worker not in self._times and self._lacks.get(worker):
            yield f"{self._task} needs {name_skills(self._lacks[worker])}, which {worker} lacks."
        elif worker not in self._times:
            yield f"{worker} has no time for {self._task}, so the pair is not allowed."
        if not self._roster(worker)["available"]:
            yield f"{worker} is not available."
        elif self._roster(worker)["max_tasks"] == 0:
            yield f"{worker} has a max_tasks of 0."

    def _load(self, worker: str) -> Iterator[str]:
        held = sorted(self._results["assignments"].filter(unit=worker)["task"])
        busy = self._results["loads"].filter(unit=worker)["busy_time"].item() or 0
        time, makespan = self._times[worker], self._results.run["makespan"]
        words = self._validated.words
        has = (
            f"has {count(len(held), words.task)} ({listing(held)}), busy for {amount(busy)}"
            if held
            else "is idle"
        )
        yield f"{worker} would take {amount(time)} for it, and {has}."
        is_alone = self._validated.settings.objective == "bottleneck"
        start, most = self._roster(worker)["start"] or 0, self._roster(worker)["max_time"]
        if start:
            yield f"{worker} starts at {self._clock.moment(start)}."
        is_placed = self._worker is not None
        if most is not None and busy + time > most + NOISE and not is_alone:
            yield f"With it that would be {amount(busy + time)}, above the max_time of {amount(most)}."
        elif is_placed and start + time > makespan + NOISE:
            yield f"That alone is above the plan's makespan of {self._clock.moment(makespan)}."
        elif held and (is_alone or len(held) == self._roster(worker)["max_tasks"]):
            alone = f"{capitalised(with_article(words.unit))} takes one {words.task}"
            limit = alone if is_alone else f"That is all that max_tasks allows {worker}"
            yield f"{limit}, so {listing(held, joint='or')} would have to go to somebody else."
        elif is_placed and start + busy + time > makespan + NOISE:
            end = f"{'end at' if start else 'be'} {self._clock.moment(start + busy + time)}"
            yield f"With it that would {end}, above the makespan of {self._clock.moment(makespan)}."
        elif self._is_above_max_total(time):
            yield f"The total would be above max_total {amount(self._validated.settings.max_total or 0)}."
        elif self._worker is not None:
            extra = round(time - self._times[self._worker], 6)
            effect = (
                f"{'add' if extra > 0 else 'save'} {amount(abs(extra))} in total time"
                if extra
                else "change no total"
            )
            yield f"The move would keep within the makespan, and {effect}."
            if self._previous == self._worker:
                yield f"The previous plan gave it to {self._worker} too, so that would be a move."

    def _is_above_max_total(self, time: float) -> bool:
        total = self._results.run["total"] + time - self._times.get(self._worker or "", 0)
        most = self._validated.settings.max_total
        return most is not None and total > most + NOISE
