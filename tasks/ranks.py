"""Dissatisfaction in a planner's terms: as ranks or scores where those say the same, and else as a number."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, Self

import polars as pl

from schemas.settings import Settings
from tasks.records import Validated
from tasks.words import amount, ordinal

MOST_LIMITS = 10  # as many as a menu shows without scrolling


def choice_values(choices: pl.DataFrame, settings: Settings) -> pl.Series:
    """Each choice's dissatisfaction, or its score if scores were given."""
    if choices["rank"].has_nulls():
        return choices["score"]
    if settings.rank_costs is None:
        return (choices["rank"] - 1).round(6)
    return pl.Series(settings.rank_costs, dtype=pl.Float64).gather(choices["rank"].cast(pl.Int64) - 1)


def limit_in_words(validated: Validated, max_worst: float) -> str:
    """What this `max_worst` means for this input, such as "first choices only"."""
    return Levels.of(validated).wording(max_worst).limit


def limits(validated: Validated) -> list[tuple[float, str]]:
    """The values of `max_worst` that a planner might pick, strictest first, each with its words."""
    levels = Levels.of(validated)
    values = sorted({*levels.listed["value"], *levels.penalties, *levels.unranked})
    if len(values) > MOST_LIMITS and not levels.are_ranks:
        values = [values[step * (len(values) - 1) // (MOST_LIMITS - 1)] for step in range(MOST_LIMITS)]
    return [(value, levels.wording(value).limit) for value in values[:MOST_LIMITS]]


class LimitWording(NamedTuple):
    """Two ways to say one value of `max_worst`."""

    limit: str  # "nobody below their 2nd choice"
    allowed: str  # "second choices"


@dataclass(frozen=True, eq=False)
class Levels:
    """The dissatisfactions that occur in an input. A kind without `max_worst` has none."""

    listed: pl.DataFrame  # each value, with the rank or score that was `given` for it, best first
    are_ranks: bool
    unranked: tuple[float, ...]  # the setting, if it is set
    penalties: tuple[float, ...]
    unit: str

    @classmethod
    def of(cls, validated: Validated) -> Self:
        settings, tables = validated.settings, validated.tables if validated.is_valid else {}
        people = tables.get("students", tables.get("tasks", pl.DataFrame()))
        penalties = people["penalty"].drop_nulls().unique() if "penalty" in people.columns else ()
        return cls(
            _listed(tables, settings),
            "choices" in tables and not tables["choices"]["rank"].has_nulls(),
            () if settings.unranked is None or not tables else (settings.unranked,),
            tuple(penalties),
            validated.words.unit,
        )

    def wording(self, max_worst: float) -> LimitWording:
        """Speak of ranks or scores only if the limit admits exactly those down to one, and nothing else."""
        limit = round(max_worst, 6)
        in_numbers = LimitWording(
            f"no dissatisfaction above {amount(limit)}", f"a dissatisfaction of up to {amount(limit)}"
        )
        admitted = self.listed.filter(pl.col("value") <= limit)
        last = admitted["given"].last()
        is_top = admitted.equals(self.listed.head(admitted.height))  # rank_costs may fall
        if not isinstance(last, float) or not is_top or any(value <= limit for value in self.penalties):
            return in_numbers
        if any(value <= limit for value in self.unranked):
            anything = f"any {self.unit}, listed or not"
            return LimitWording(anything, anything) if admitted.height == self.listed.height else in_numbers
        if not self.are_ranks:
            return LimitWording(f"no score below {amount(last)}", f"scores down to {amount(last)}")
        if not last.is_integer():
            return LimitWording(f"no rank beyond {amount(last)}", f"ranks up to {amount(last)}")
        if last == 1:
            return LimitWording("first choices only", "first choices")
        allowed = "second choices" if last == 2 else f"choices down to the {ordinal(int(last))}"
        return LimitWording(f"nobody below their {ordinal(int(last))} choice", allowed)


def _listed(tables: Mapping[str, pl.DataFrame], settings: Settings) -> pl.DataFrame:
    if "choices" not in tables:
        values = tables["options"]["dissatisfaction"].unique() if "options" in tables else pl.Series()
        return values.cast(pl.Float64).to_frame("value").with_columns(given=None)
    choices = tables["choices"].select("rank", "score").unique()
    if choices["rank"].has_nulls():
        score = pl.col("score")
        return choices.select(value=(score.max() - score).round(6), given=score).sort("value")
    return choices.select(value=choice_values(choices, settings), given="rank").sort("given")
