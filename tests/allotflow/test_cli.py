import json
import subprocess
import sys

import pandas as pd
import pytest

import allotflow
from allotflow import terminal
from allotflow.cli import main
from solvers.search import CompileClock
from tasks.examples import EXAMPLES
from tasks.folder import read_results
from tasks.steps import COMPILING


@pytest.fixture
def allot(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*words):
        code = main([str(word) for word in words])
        return code, *capsys.readouterr()

    return run


def test_an_example_solves_and_the_summary_shows_the_trade_off(allot):
    assert allot("example", "students", "demo")[0] == 0
    code, out, _ = allot("solve", "demo", "--out", "out")
    assert code == 0
    for words in ("optimal: All 300 students are placed", "Choices:  1st", "Fullest:", "<- chosen", "out"):
        assert words in out


def test_json_is_one_object_and_nothing_else(allot, tmp_path):
    code, out, _ = allot("solve", EXAMPLES / "roy-blocked", "--out", "out", "--json", "--date", "2026-03-01")
    run = json.loads(out)
    assert (code, run["status"], run["assigned"], run["date"]) == (3, "infeasible", 4, "2026-03-01")
    assert run["results"] == str(tmp_path / "out")


@pytest.mark.parametrize("words", [["nowhere"], [EXAMPLES / "tasks", "--max-worst", "much"]])
def test_bad_input_exits_with_2_and_writes_its_findings(allot, tmp_path, words):
    code, out, _ = allot("solve", *words, "--out", "out")
    results = read_results(tmp_path / "out")
    assert (code, results.status, results["assignments"].height) == (2, "invalid", 0)
    assert str(words[-1]) in out


def test_any_other_failure_is_one_line(allot, tmp_path):
    (tmp_path / "file").touch()
    code, _, err = allot("solve", EXAMPLES / "tasks", "--out", "file/out")
    assert (code, err) == (1, "allot: file/out: Not a directory.\n")


def test_an_example_never_overwrites_the_users_file(allot, tmp_path):
    (tmp_path / "courses.csv").write_text("mine")
    code, _, err = allot("example", "students", ".")
    assert code == 2 and "already exists" in err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_ids_cannot_steer_the_terminal(allot, tmp_path):
    (tmp_path / "choices.csv").write_text("student,course,rank\na,[red]\x1b[2J,1\n")
    (tmp_path / "courses.csv").write_text("course,capacity\n[red]\x1b[2J,1\n")
    _, out, _ = allot("solve", ".", "--out", "out")
    assert "\x1b" not in out and "[red]" in out


def test_help_imports_nothing_heavy_and_solve_no_server(tmp_path):
    script = f"""
import sys
from allotflow.cli import main, make_parser
make_parser()
assert not {{"polars", "numpy", "prefect"}} & set(sys.modules)
sys.argv[1:] = ["solve", {str(EXAMPLES / "students")!r}, "--out", {str(tmp_path)!r}]
assert main() == 0
assert not {{"prefect", "duckdb", "ortools", "pandas"}} & set(sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_pandas_frames_go_in_and_result_tables_come_out():
    options = pd.DataFrame({"task": ["007", "7"], "unit": ["A", "A"], "dissatisfaction": [1.5, 2.0]})
    results = allotflow.solve({"options": options, "units": pd.DataFrame({"unit": ["A"], "capacity": [2]})})
    assert (results.run["total"], results["assignments"]["task"].to_list()) == (3.5, ["007", "7"])


def test_a_log_says_how_long_it_has_compiled_and_repeats_no_stale_progress(capsys, monkeypatch):
    now, clock = [0.0], CompileClock()
    monkeypatch.setattr("time.monotonic", lambda: now[0])
    monkeypatch.setattr(terminal, "COMPILE_CLOCK", clock)
    with terminal.progress() as show:
        for _ in range(4):
            clock.start()
            show(COMPILING, None)
            now[0] += 3
            clock.stop()
            show("9 points", 0.0)
        now[0] += 6
        show("20 points", 0.5)
    assert capsys.readouterr().err.splitlines() == [COMPILING, f"{COMPILING} (6 s so far)", "20 points (50%)"]
