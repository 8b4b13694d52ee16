import numpy as np
import polars as pl
import pytest

from flows.frames import solve
from tasks.examples import list_examples
from tests.tables import solve_folder


def points(results, *criteria):
    return results["solutions"].select(criteria).rows()


def test_wpi_places_all_928_students(public_data):
    run = solve_folder(public_data / "wpi-2017").run
    assert (run["status"], run["assigned"], run["total"], run["bound"]) == ("optimal", 928, 21.5, 21.5)
    assert solve_folder(public_data / "wpi-2017", objective="bottleneck").run["worst"] == 0.5


def test_glasgow_with_supervisors_limits(public_data):
    assert solve_folder(public_data / "glasgow-6").run["total"] == 20
    run = solve_folder(public_data / "glasgow-6", objective="bottleneck").run
    assert (run["worst"], run["total"], run["bound"]) == (2, 21, 2)
    assert solve_folder(public_data / "glasgow-7").run["total"] == 60
    assert solve_folder(public_data / "glasgow-7", objective="bottleneck").run["worst"] == 4
    run = solve_folder(public_data / "glasgow-7", max_worst=2).run
    assert (run["status"], run["tasks"], run["assigned"], run["total"]) == ("infeasible", 51, 43, 20)


@pytest.mark.parametrize(("name", "total"), [("assign100.txt", 305), ("assign300.txt", 626)])
def test_or_library(public_data, name, total):
    size, *costs = map(int, (public_data / "orlib" / name).read_text().split())
    task, unit = np.divmod(np.arange(size * size), size)
    options = pl.DataFrame({"task": task, "unit": unit, "dissatisfaction": costs})
    run = solve({"options": options, "units": pl.DataFrame({"unit": range(size), "capacity": 1})}).run
    assert (run["status"], run["total"]) == ("optimal", total)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "filled", "total"),
    [("umass", 2500, 2928), ("umass-paper", 1448, 0), ("itc-purdue", 19577, 0), ("itc-mary", 20113, 0)],
)
def test_real_timetables(public_data, name, filled, total):
    run = solve_folder(public_data / name).run
    assert (run["status"], run["assigned"], run["total"]) == ("optimal", filled, total)


def test_the_example_of_hu_lichen_and_pan():
    assert solve_folder("hu-minimums").run["total"] == 4


def test_the_three_fronts_of_roy_and_slowinski():
    limited = solve_folder("roy-front", max_worst=7)
    assert points(limited, "total", "cost", "supported") == [(8, 18, True), (15, 15, False), (17, 3, True)]
    assert (limited.run["total"], limited.run["cost"], limited.run["bound"]) == (17, 3, None)
    assert points(solve_folder("roy-front"), "total", "cost") == [(8, 18), (11, 15), (13, 3)]
    assert points(solve_folder("roy-front", objective="pareto3"), "worst", "total", "cost") == [
        (5, 8, 18),
        (7, 15, 15),
        (7, 17, 3),
        (10, 11, 15),
        (10, 13, 3),
    ]


@pytest.mark.parametrize("name", list_examples())
def test_every_example_solves_without_an_unmeant_finding(name):
    results = solve_folder(name)
    assert results.status == ("infeasible" if name == "roy-blocked" else "optimal")
    second_submission = [("warning", "sign-up.csv", 4)]  # which the tutorial is about
    found = results["findings"].select("severity", "file", "row").rows()
    assert found == (second_submission if name == "clubs" else [])


def test_the_shipped_term_has_a_real_trade_off():
    assert solve_folder("students").run["solutions"] > 10
