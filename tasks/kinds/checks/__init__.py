"""Check every plan against the user's validated tables and settings: the part that all kinds share.

A solver's checker sees only the arrays that were built for it, so it would pass a plan that breaks a rule
lost in building them. This package reads ids, and shares no code with the builders or the solvers.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from solvers.search import CheckError
from tasks.kinds import Outcome
from tasks.records import Validated

ROUNDING = 2.0**-46
"""The relative error allowed where a table holds a rounded fraction: 64 units in a Float64's last place."""


def require(holds: Any, fault: str) -> None:
    """Raise `CheckError` unless `holds` is true; throughout, if it is an array."""
    if not np.all(holds):
        raise CheckError(f"The plan failed its check against the input: {fault}.")


def is_close(stated: Any, due: Any, magnitude: Any) -> Any:
    """Whether two values differ only by the rounding of numbers up to `magnitude`."""
    return np.abs(stated - due) <= ROUNDING * magnitude


def whole_numbers(*columns: pl.Series) -> tuple[int, list[np.ndarray]]:
    """A power of ten that makes the columns whole, and the columns times it. A null becomes 0."""
    arrays = [column.fill_null(0).to_numpy() for column in columns]
    for scale in (10**decimals for decimals in range(7)):
        if all((np.rint(values * scale) / scale == values).all() for values in arrays):
            break
    return scale, [np.rint(values * scale).astype(np.int64) for values in arrays]


class ListedPlan(NamedTuple):
    stated: dict[str, Any]  # its row of `solutions`
    rows: np.ndarray  # its places in `Plans.rows`
    load: np.ndarray  # for each unit


class Plans:
    """An outcome's plans. Making this checks what all kinds have: ids, demand, pins, forbids and loads.

    `needs` has a row for each task, or task and slot, with its `demand`, any `penalty`, and the `least`
    that the task must get if it may go without some. `rows` holds `assignments` and then `alternatives`,
    joined with `needs`, so that a Pareto set is joined only once.
    If the units are `divided` into sections or slots, their loads are for the caller to check.
    """

    def __init__(
        self,
        given: Validated,
        outcome: Outcome,
        needs: pl.DataFrame,
        units: pl.DataFrame,
        *,
        divided: bool = False,
    ) -> None:
        self.given, self.outcome, self.is_partial = given, outcome, outcome.status.is_partial
        self.needs, self.units = needs.with_row_index("need"), units.with_row_index("unit_index")
        self._keys: list[str] = [key for key in ("task", "slot") if key in needs.columns]
        parts = [outcome.tables[name] for name in ("assignments", "alternatives") if name in outcome.tables]
        rows = _left_join(pl.concat(parts, how="diagonal_relaxed"), self.needs, self._keys)
        self.rows = rows = _left_join(rows, self.units.select("unit", "unit_index"), ["unit"])
        require(not rows["need"].has_nulls(), "it has a task or a slot that the input lacks")
        require(rows["unit_index"].count() == rows["unit"].count(), "it has a unit that the input lacks")
        self.need, self.unit = rows["need"].to_numpy(), rows["unit_index"].fill_null(units.height).to_numpy()
        self.is_placed, self.is_rejected = self.unit < units.height, np.zeros(rows.height, np.bool_)
        if "penalty" in needs.columns:
            self.is_rejected = (rows["reason"].eq_missing("rejected") & ~rows["penalty"].is_null()).to_numpy()
        self.is_unfilled = np.zeros(rows.height, np.bool_)
        if "least" in needs.columns:
            self.is_unfilled = rows["reason"].eq_missing("unfilled").to_numpy() & ~self.is_placed
        self.is_blocked = ~self.is_placed & ~self.is_rejected & ~self.is_unfilled
        self.is_divided = divided
        self.loads = _left_join(units.select("unit"), outcome.tables["loads"], ["unit"])
        require(divided or not self.loads["load"].has_nulls(), "a unit is lost")
        self._check_demand()
        if len(rules := given.tables.get("rules", pl.DataFrame())):
            self._check_rules(rules)

    def __iter__(self) -> Iterator[ListedPlan]:
        """Each plan that has rows: the chosen one's, with its own in place of those of the same needs."""
        tables, chosen = self.outcome.tables, np.arange(self.outcome.tables["assignments"].height)
        solution = tables["alternatives"]["solution"].to_numpy() if "alternatives" in tables else chosen[:0]
        order = np.argsort(solution, kind="stable")
        solution, order = solution[order], order + len(chosen)
        for stated in tables["solutions"].filter(pl.col("chosen") | ("alternatives" in tables)).to_dicts():
            own = order[slice(*np.searchsorted(solution, [stated["solution"], stated["solution"] + 1]))]
            rows = np.append(chosen[self.per_need(own)[self.need[chosen]] == 0], own)
            yield ListedPlan(stated, rows, np.bincount(self.unit[rows], minlength=self.units.height + 1)[:-1])

    def per_need(self, rows: np.ndarray) -> np.ndarray:
        return np.bincount(self.need[rows], minlength=self.needs.height)

    def look_up(self, pairs: pl.DataFrame) -> pl.DataFrame:
        """For each of `rows`, its row of a table of pairs, or nulls."""
        # Most pairs are in no plan, and a hash sets them aside faster than a join on text.
        keys, pair = [*self._keys, "unit"], pl.col("task").hash(0) ^ pl.col("unit").hash(1)
        used = pairs.filter(pair.is_in(self.rows.select(pair).to_series().implode()))
        return _left_join(self.rows.select(keys), used, keys)

    def check_limits(self, *always: str) -> None:
        """Check the stated criteria against the limits. A partial plan need keep only those named."""
        for name in always if self.is_partial else ("worst", "total", "cost"):
            if (limit := getattr(self.given.settings, f"max_{name}")) is not None:
                require((self.outcome.tables["solutions"][name] <= limit).all(), f"max_{name} is exceeded")

    def check_count(self, name: str, number: Any) -> None:
        """Check that the model held all of something whose loss would only have made the plan worse."""
        require(self.outcome.counts[name] == number, f"the solver was not given the {number:,} {name}")

    def _check_demand(self) -> None:
        require(self.is_partial or ~self.is_blocked, "a task with no penalty is left out")
        demand = self.needs["demand"].to_numpy()
        for stated, rows, load in self:
            require(self.per_need(rows) == demand, "a task has more or fewer rows than its demand")
            if stated["chosen"] and not self.is_divided:
                require(load == self.loads["load"].to_numpy(), "a load is misreported")

    def _check_rules(self, rules: pl.DataFrame) -> None:
        """Check the forbids, and that each pin has a row of its own that keeps it or is blocked."""
        if "section" in rules.columns:  # a pin to a section is one to its course too, but a forbid is not
            rules = rules.filter(pl.col("section").is_null() | (pl.col("rule") == "pin"))
        rules = rules.select("task", "unit", "rule", only_in="slot").join(self.needs, "task")
        if "slot" in self._keys:
            rules = rules.filter(pl.col("only_in").is_null() | (pl.col("only_in") == pl.col("slot")))
        met = self.rows.select("need", "unit").with_row_index().join(rules, ["need", "unit"])
        require(met.filter(rule="forbid").is_empty(), "a forbidden pair is used")
        pins = rules.filter(rule="pin").unique(["need", "unit"])["need"].to_numpy()
        num_pins, answers_pin = np.bincount(pins, minlength=self.needs.height), self.is_blocked.copy()
        if self.is_partial and self.is_divided:  # a pin is then a minimum, which a partial plan may miss
            answers_pin = ~self.is_placed
        answers_pin[met["index"].to_numpy()] = True
        for _, rows, _ in self:
            require(self.per_need(rows[answers_pin[rows]]) >= num_pins, "a pin is broken")


def _left_join(left: pl.DataFrame, right: pl.DataFrame, keys: list[str]) -> pl.DataFrame:
    return left.join(right, keys, "left", nulls_equal=True, maintain_order="left")
