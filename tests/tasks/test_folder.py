from dataclasses import replace

import polars as pl
import pytest

from schemas.findings import InvalidInputError
from schemas.results import RESULT_TABLES, columns_of
from solvers.search import CheckError
from tasks import steps
from tasks.examples import EXAMPLES, list_examples
from tasks.folder import read_results, read_validated, replace_results
from tasks.read import read_input
from tasks.validate import validate
from tests.tables import choices, courses, solve_folder, solve_into

TERM = {"choices": choices(a="X"), "courses": courses(X=1)}


def test_one_glob_reads_every_kind_and_status(tmp_path):
    runs = [solve_folder(name) for name in list_examples()] + [solve_folder("tasks", seed="x")]
    for number, results in enumerate(runs):
        replace_results(results, tmp_path / str(number))
    for name in RESULT_TABLES:
        history = pl.read_parquet(tmp_path / "*" / f"{name}.parquet")
        assert history.schema == columns_of(name)
        assert history.height == sum(results[name].height for results in runs)
    assert {results.status for results in runs} == {"optimal", "infeasible", "invalid"}


def test_a_folder_gives_back_its_input_and_settings(tmp_path):
    folder = tmp_path / "it's [1]*"
    results = solve_into(folder, TERM, unranked=4)
    assert read_results(folder)["assignments"].equals(results["assignments"])
    validated = read_validated(folder)
    assert (validated.kind, validated.settings.unranked) == ("students", 4)
    assert validated.tables["choices"]["course"].to_list() == ["X"]


def test_solving_again_leaves_nothing_stale_and_keeps_other_files(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    solve_into(tmp_path, TERM, export="xlsx,csv")
    solve_into(tmp_path, TERM)
    others = {path.name for path in tmp_path.iterdir() if path.suffix != ".parquet"}
    assert others == {"notes.txt", "report.html", "solved_input"}


def test_a_newer_format_is_refused(tmp_path):
    solve_into(tmp_path, TERM)["runs"].with_columns(format_version=99).write_parquet(
        tmp_path / "runs.parquet"
    )
    with pytest.raises(InvalidInputError, match=r"format 99.*Upgrade"):
        read_results(tmp_path)


def test_a_spoilt_plan_does_not_pass_verification():
    solved = steps.solve(validate(read_input(EXAMPLES / "hu-minimums"), {}))
    worse = replace(solved.solution.plan, option=solved.model.problem.option_start[:-1].astype("int32"))
    with pytest.raises(CheckError):
        steps.verify(replace(solved, solution=replace(solved.solution, plans=(worse,))))
