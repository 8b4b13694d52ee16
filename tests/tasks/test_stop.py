"""A search that is told to stop ends with its best plan so far. None of these would end by itself."""

import datetime as dt
import threading

import pytest

from solvers.search import Search
from tasks import steps
from tasks.read import from_frames
from tests.instances.endless import endless_crew, endless_shop, endless_sizes

HOURS = 36_000


def test_a_stop_ends_a_search_and_its_parts_but_leaves_them_their_grace():
    search = Search(HOURS)
    half, late = search.part(HOURS / 2), search.part(2 * HOURS)
    search.stop()
    assert (search.is_over, half.is_over, late.is_over) == (True, True, False)
    assert not search.part(HOURS).is_over


def test_a_search_that_begins_after_the_request_is_short():
    stop = steps.Stop()
    stop.request()
    assert stop.watch(Search(HOURS)).time_limit == steps.STOPPED_SECONDS


@pytest.mark.slow
@pytest.mark.parametrize("tables", [endless_shop, endless_crew, endless_sizes])
def test_a_stopped_run_has_a_checked_plan_that_is_not_called_optimal(tables):
    stop = steps.Stop()
    timer = threading.Timer(2, stop.request)

    def begin_to_wait(doing, share):
        if doing not in ("Validating", "Solving", steps.COMPILING) and timer.ident is None:
            timer.start()

    run = steps.new_run("test", dt.date(2026, 1, 5))
    results = steps.plan(from_frames(tables()), {"time_limit": HOURS}, run, begin_to_wait, stop=stop)
    assert (results.status, results.run["unassigned"]) == ("feasible", 0)
