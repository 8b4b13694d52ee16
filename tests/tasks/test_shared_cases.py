"""The reported faults whose folders are kept beside the project, where there are any."""

from pathlib import Path

import polars as pl
import pytest

from allotflow.cli import main
from flows.frames import solve
from tasks.folder import read_results
from tests.tables import places, solve_folder

CASES = Path(__file__).parents[3] / "shared" / "cases"

# The figures of `runs`, and words of a finding.
EXPECTED = {
    "quote-swallows-rows": ({"assigned": 4}, "row 2: A stray quote"),
    "formula-placeholder-zero": ({"status": "invalid"}, "Open the file in a spreadsheet, and save it"),
    "error-cell-no-refs": ({"status": "invalid"}, 'row 5, column "time": "#N/A"'),
    "durations-1904": ({"makespan": 1500, "total": 1590}, ""),
    "tiny-costs": ({"status": "invalid"}, "Multiply them by"),
    "same-name-merged": ({"assigned": 3}, ""),
    "abandoned-form-wins": ({"assigned": 2, "total": 0}, "is blank, and was left out"),
    "localised-timestamp": ({"assigned": 2, "total": 0}, '"ada" was submitted again later, in row 4'),
    "qualtrics-two-headers": ({"assigned": 2, "total": 0}, ""),
    "blank-limit-refused": ({"assigned": 2, "total": 0}, ""),
    "nonvoter-takes-listed-seat": ({"status": "optimal"}, "counts as better than one with rank 4"),
}


@pytest.mark.skipif(not CASES.is_dir(), reason="the shared cases are not there")
@pytest.mark.parametrize("case", EXPECTED)
def test_a_reported_fault_of_reading_is_gone(tmp_path, capsys, case):
    figures, words = EXPECTED[case]
    main(["solve", str(CASES / case), "--out", str(tmp_path)])
    assert figures.items() <= read_results(tmp_path).run.items()
    assert words in capsys.readouterr().out


SEARCHES = {
    "crash-at-limit": {"status": "infeasible", "assigned": 0},
    "partial-plan-over-budget": {"status": "infeasible", "cost": 0},
    "teams-of-four-no-verdict": {"status": "infeasible", "assigned": 400},
    "closing-unranked-cliff": {"status": "optimal", "total": 1235},
    "../data/sdu-2016": {"status": "optimal", "total": 174},
}


@pytest.mark.slow
@pytest.mark.skipif(not CASES.is_dir(), reason="the shared cases are not there")
@pytest.mark.parametrize("case", SEARCHES)
def test_a_search_falls_off_no_cliff(tmp_path, case):
    limit = ["--time-limit", "20"] * (case == "teams-of-four-no-verdict")  # its diagnosis may use all of it
    main(["solve", str(CASES / case), "--out", str(tmp_path), *limit])
    assert SEARCHES[case].items() <= read_results(tmp_path).run.items()


@pytest.mark.slow
@pytest.mark.skipif(not CASES.is_dir(), reason="the shared cases are not there")
def test_the_reported_faults_of_fairness_are_gone():
    assert solve_folder(CASES / "same-losers")["people"]["placed"].to_list() == [1] * 4
    draws = [places(solve_folder(CASES / "lottery-longer-list-wins", seed=seed)) for seed in range(40)]
    assert 12 <= sum(draw["three"] == "A" for draw in draws) <= 28
    tables = {
        name: pl.read_csv(CASES / "lottery-same-winners" / f"{name}.csv") for name in ("choices", "courses")
    }
    winners = set()
    for trip in (f"trip {number}" for number in range(30)):
        renamed = {
            name: rows.with_columns(pl.col("course").replace("trip", trip)) for name, rows in tables.items()
        }
        winners.add(frozenset(solve(renamed)["assignments"].filter(unit=trip)["task"]))
    assert len(winners) > 20
