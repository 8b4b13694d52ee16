"""Why a task did not go to a worker: the rule against it, or the time there and the worker's load."""

from collections.abc import Iterator

import polars as pl

from tasks.records import Results, Validated
from tasks.words import amount, count, listing

WORKERS_TOLD = 10


class WorkersExplainer:
    def __init__(self, validated: Validated, results: Results, task: str) -> None:
        self._validated, self._results, self._task = validated, results, task
        times = validated.tables["times"].filter(task=task).sort("time", "worker")
        self._times: dict[str, float] = dict(times.select("worker", "time").iter_rows())
        self._worker: str | None = results["assignments"].filter(task=task)["unit"].item()

    def explain(self, worker: str | None) -> list[str]:
        """Without `worker`, each one who would be faster."""
        task, own = self._task, self._times.get(self._worker or "", float("inf"))
        if self._worker is not None:
            lines = [f"{task} went to {self._worker}, who takes {amount(own)} for it."]
        else:
            lines = [f"{task} has no worker: {'no full plan exists' if self._times else 'it has no times'}."]
        if worker is not None and worker == self._worker:
            return lines
        others = [name for name, time in self._times.items() if time < own] if worker is None else [worker]
        for name in others[:WORKERS_TOLD]:
            reasons = [*self._bars(name)] or [*self._load(name)]
            lines += ["", f"Why not {name}?", *(f"  {reason}" for reason in reasons)]
        if len(others) > WORKERS_TOLD:
            lines += ["", f"To hear of the other {len(others) - WORKERS_TOLD:,}, name the worker."]
        return lines + ["No other worker is faster."] * (not others and self._worker is not None)

    def _roster(self, worker: str) -> dict:
        return self._validated.tables["workers"].row(by_predicate=pl.col("worker") == worker, named=True)

    def _bars(self, worker: str) -> Iterator[str]:
        for rule in self._validated.tables["rules"].filter(task=self._task).iter_rows(named=True):
            if rule["rule"] == "forbid" and rule["unit"] == worker:
                yield "A rule forbids it."
            elif rule["rule"] == "pin" and rule["unit"] != worker:
                yield f"A rule pins {self._task} to {rule['unit']}."
        if worker not in self._times:
            yield f"{worker} has no time for {self._task}, so the pair is not allowed."
        if not self._roster(worker)["available"]:
            yield f"{worker} is not available."
        elif self._roster(worker)["max_tasks"] == 0:
            yield f"{worker} has a max_tasks of 0."

    def _load(self, worker: str) -> Iterator[str]:
        held = sorted(self._results["assignments"].filter(unit=worker)["task"])
        busy = self._results["loads"].filter(unit=worker)["busy_time"].item() or 0
        time, makespan = self._times[worker], self._results.run["makespan"]
        has = (
            f"has {count(len(held), 'task')} ({listing(held)}), busy for {amount(busy)}"
            if held
            else "is idle"
        )
        yield f"{worker} would take {amount(time)} for it, and {has}."
        is_alone = self._validated.settings.objective == "bottleneck"
        if makespan is not None and time > makespan:
            yield f"That alone is above the plan's makespan of {amount(makespan)}."
        elif held and (is_alone or len(held) == self._roster(worker)["max_tasks"]):
            limit = "A worker takes one task" if is_alone else f"That is all that max_tasks allows {worker}"
            yield f"{limit}, so {listing(held, joint='or')} would have to go to somebody else."
        elif makespan is not None and round(busy + time, 6) > makespan:
            yield f"With it that would be {amount(busy + time)}, above the makespan of {amount(makespan)}."
        elif self._worker is not None:
            extra = round(time - self._times[self._worker], 6)
            effect = (
                f"{'add' if extra > 0 else 'save'} {amount(abs(extra))} in total time"
                if extra
                else "change no total"
            )
            yield f"The move would keep within the makespan, and {effect}."
