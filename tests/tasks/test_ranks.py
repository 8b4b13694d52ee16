"""The words for a limit are true of the input, whatever it makes of ranks."""

import polars as pl
import pytest

from schemas.settings import Settings
from tasks.ranks import MOST_LIMITS, limit_in_words, limits
from tasks.records import Validated


def choices(ranks=None, scores=None, penalty=None, **settings):
    given = pl.DataFrame({"rank": ranks, "score": scores}, {"rank": pl.Float64, "score": pl.Float64})
    people = pl.DataFrame({"penalty": [penalty]}, {"penalty": pl.Float64})
    return Validated("students", Settings(**settings), {"choices": given, "students": people})


@pytest.mark.parametrize(
    ("given", "max_worst", "words"),
    [
        (choices([1, 2, 3]), 0, "first choices only"),
        (choices([1, 2, 3]), 1.5, "nobody below their 2nd choice"),
        (choices([1, 2, 3]), 9, "nobody below their 3rd choice"),
        (choices([1, 1, 3]), 1, "first choices only"),
        (choices([1, 2.5, 2.5, 4]), 2, "no rank beyond 2.5"),
        (choices([2, 3]), 0, "no dissatisfaction above 0"),
        (choices([1, 2, 3], rank_costs=[0, 2, 4]), 1, "first choices only"),
        (choices([1, 2, 3], rank_costs=[0, 0, 4]), 0, "nobody below their 2nd choice"),
        (choices([1, 2, 3], rank_costs=[0, 5, 1]), 1, "no dissatisfaction above 1"),
        (choices([1, 2, 3], unranked=5), 2, "nobody below their 3rd choice"),
        (choices([1, 2, 3], unranked=5), 5, "any course, listed or not"),
        (choices([1, 2, 3], unranked=1), 1, "no dissatisfaction above 1"),
        (choices([1, 2, 3], penalty=1), 0, "first choices only"),
        (choices([1, 2, 3], penalty=1), 1, "no dissatisfaction above 1"),
        (choices(scores=[0.7, 1, 0]), 0.3, "no score below 0.7"),
    ],
)
def test_a_limit_is_put_in_ranks_only_where_that_is_true(given, max_worst, words):
    assert limit_in_words(given, max_worst) == words


def test_the_limits_to_pick_from_come_strictest_first():
    assert limits(choices([2, 1, 2], rank_costs=[0, 3], unranked=10)) == [
        (0, "first choices only"),
        (3, "nobody below their 2nd choice"),
        (10, "any course, listed or not"),
    ]
    assert [value for value, _ in limits(choices(range(1, 30)))] == list(range(MOST_LIMITS))


def test_of_many_numbers_a_few_span_the_range():
    options = pl.DataFrame({"dissatisfaction": pl.int_range(100, eager=True).cast(pl.Float64)})
    found = limits(Validated("tasks", Settings(), {"options": options}))
    assert len(found) == MOST_LIMITS
    assert (found[0], found[-1]) == ((0, "no dissatisfaction above 0"), (99, "no dissatisfaction above 99"))


def test_a_kind_without_the_setting_has_no_limits():
    assert limits(Validated("workers", Settings(), {"tasks": pl.DataFrame({"task": ["a"]})})) == []
