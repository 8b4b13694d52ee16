"""The settings of a solve. Each is a key in `allot.toml` and a flag."""

import re
from collections.abc import Sequence
from operator import not_
from os import PathLike
from typing import Annotated, Any, Literal, TypedDict

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

MAX_NUMBER = 1e15
MAX_DEMAND = 1000
UNLIMITED = 10**12 - 1
"""The capacity that means no limit: more than any input has tasks, yet millions add up within 64 bits."""
_NOUN = re.compile(r"\w[\w '.-]{0,39}")


def _split(value: Any) -> Any:
    """A flag gives a list as text: `0,1,5` or `0|1|5`."""
    if not isinstance(value, str):
        return value
    return [part.strip() for part in value.replace("|", ",").split(",") if part.strip()]


def _refuse_truth(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("it should be a number")
    return value


def _two_nouns(nouns: list[str]) -> list[str]:
    nouns = [noun.strip() for noun in nouns]
    if len(nouns) != 2 or nouns[0] == nouns[1] or not all(_NOUN.fullmatch(noun) for noun in nouns):
        raise ValueError('it should be two different words in the singular, such as ["volunteer", "shift"]')
    return nouns


Amount = Annotated[float, Field(ge=0, le=MAX_NUMBER, allow_inf_nan=False), BeforeValidator(_refuse_truth)]
Count = Annotated[int, Field(ge=0, le=MAX_NUMBER), BeforeValidator(_refuse_truth)]
Price = Amount | Literal["never"]
Objective = Literal[
    "sum", "total", "cost", "bottleneck", "leximin", "fair", "makespan", "lateness", "pareto", "pareto3"
]


class Settings(BaseModel):
    """How to solve. What is left out comes from `allot.toml`, or else takes its default."""

    model_config = ConfigDict(extra="forbid", frozen=True, validate_default=True)

    objective: Objective | None = Field(default=None, description="what to minimise; each kind has a default")
    cost_weight: Amount = Field(default=1, description="the weight of cost against dissatisfaction in `sum`")
    max_worst: Amount | None = Field(default=None, description="the largest dissatisfaction allowed")
    max_total: Amount | None = Field(default=None, description="the largest total allowed")
    max_cost: Amount | None = Field(default=None, description="the largest cost allowed")
    point: Annotated[Count, Field(ge=1)] | None = Field(
        default=None, description="the `solution` of a Pareto set to choose, from 1"
    )
    time_limit: Annotated[Amount, Field(gt=0)] = Field(default=60, description="seconds of solving")
    seed: Count = Field(default=0, description="the lottery that breaks ties")
    # Stored settings name these two only when they are on, so a run from before them equals its rerun.
    balance: bool = Field(default=False, exclude_if=not_, description="among equal plans, even out the loads")
    carry_over: Count = Field(
        default=0, exclude_if=not_, description="put first those who fared worst in so many earlier nights"
    )
    rank_costs: Annotated[list[Amount], Field(min_length=1), BeforeValidator(_split)] | None = Field(
        default=None, description="the dissatisfaction of each rank, such as 0,1,5"
    )
    unranked: Amount | None = Field(
        default=None, description="the dissatisfaction of a course that was not listed"
    )
    demand: Annotated[Count, Field(le=MAX_DEMAND)] = Field(
        default=1, description="courses that each student needs"
    )
    min_demand: Annotated[Count, Field(le=MAX_DEMAND)] | None = Field(
        default=None, description="how many of those courses, or of the slots, must be filled; all by default"
    )
    capacity_per: Literal["course", "slot"] = Field(
        default="course", description="slot gives each course its seats anew in every slot"
    )
    move_penalty: Amount = Field(default=0, description="what each move from the previous plan counts as")
    previous: str | None = Field(
        default=None, description="the result folder of the plan to stay close to, or none"
    )
    method: Literal["exact", "greedy"] = Field(
        default="exact", description="greedy gives an instant makespan plan"
    )
    time_unit: Literal["seconds", "minutes", "hours", "days"] | None = Field(
        default=None, description="the unit of a crew's times; or of work / speed, beside dates"
    )
    price_seat: Price = Field(default=1, description="in a repair, the price of one more seat, or never")
    price_minimum: Price = Field(
        default=2, description="the price of lowering a minimum load by one, or never"
    )
    price_release: Price = Field(default=5, description="the price of a release from a group, or never")
    price_rule: Price = Field(default=5, description="the price of dropping a rule, or never")
    price_option: Price = Field(
        default=10, description="the price of an option that nobody asked for, or never"
    )
    price_limit: Price = Field(default=20, description="the price of raising max_worst, or never")
    max_actions: Count = Field(default=1000, description="the most unblocking actions to list")
    export: Annotated[list[Literal["xlsx", "csv"]], BeforeValidator(_split)] = Field(
        default=[], description="also write the plan as xlsx, csv or both"
    )
    report_by: Annotated[list[str], BeforeValidator(_split)] = Field(
        default=[], description="columns of the roster by which the report shows how people fared"
    )
    nouns: Annotated[list[str], BeforeValidator(_split), AfterValidator(_two_nouns)] | None = Field(
        default=None, description="your words for a student and a course, such as volunteer,shift"
    )


class SettingArguments(TypedDict, total=False):
    """The settings as keyword arguments, for type checkers. A test keeps its keys the same as the fields'."""

    objective: Objective | None
    cost_weight: float
    max_worst: float | None
    max_total: float | None
    max_cost: float | None
    point: int | None
    time_limit: float
    seed: int
    balance: bool
    carry_over: int
    rank_costs: Sequence[float] | None
    unranked: float | None
    demand: int
    min_demand: int | None
    capacity_per: Literal["course", "slot"]
    move_penalty: float
    previous: str | PathLike[str] | None
    method: Literal["exact", "greedy"]
    time_unit: Literal["seconds", "minutes", "hours", "days"] | None
    price_seat: Price
    price_minimum: Price
    price_release: Price
    price_rule: Price
    price_option: Price
    price_limit: Price
    max_actions: int
    export: Sequence[str]
    report_by: Sequence[str]
    nouns: Sequence[str] | None
