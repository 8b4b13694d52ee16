"""`allot repair` and `allot explain`, as a planner types them."""

import shlex
import shutil

import pytest

from allotflow.cli import main
from schemas.findings import InvalidInputError
from tasks.examples import EXAMPLES
from tasks.explain import explain
from tasks.folder import replace_results
from tasks.read import from_frames
from tasks.repair import repair
from tasks.report.seats import names
from tasks.validate import validate
from tests.tables import courses, solve_folder, table


@pytest.fixture
def night(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return shutil.copytree(EXAMPLES / "roy-blocked", tmp_path / "night")


def test_the_repaired_input_solves_and_the_first_is_untouched(night, capsys):
    before = {path.name: path.read_bytes() for path in night.iterdir()}
    assert main(["repair", "night", "--out", "mended", "--price-seat", "never"]) == 0
    assert "Release t" in capsys.readouterr().out
    assert main(["solve", "mended", "--out", "out"]) == 0
    assert main(["repair", "mended", "--out", "again"]) == 0
    assert "There is nothing to repair." in capsys.readouterr().out
    assert main(["repair", "night", "--out", "night"]) == 2
    assert {path.name: path.read_bytes() for path in night.iterdir()} == before


def test_no_repair_and_bad_input_write_nothing(night, capsys):
    never = [word for name in ("seat", "release", "option") for word in (f"--price-{name}", "never")]
    assert main(["repair", "night", "--out", "mended", *never]) == 3
    assert "No repair exists" in capsys.readouterr().out
    assert main(["repair", "night", "--out", "mended", "--price-seat", "cheap"]) == 2
    assert "price_seat" in capsys.readouterr().err
    assert [path.name for path in night.parent.iterdir()] == ["night"]


def test_explain_needs_only_the_result_folder(night, capsys):
    assert main(["solve", "night", "--out", "out"]) == 3
    shutil.rmtree(night)
    assert main(["explain", "out", "t5", "p3"]) == 0
    assert "t5 moves from p2 (dissatisfaction 4) to p3 (dissatisfaction 5)" in capsys.readouterr().out
    assert main(["explain", "out", "t9"]) == main(["explain", "night", "t5"]) == 2


@pytest.mark.slow
def test_the_commands_that_are_suggested_lead_to_a_plan(tmp_path, monkeypatch, capsys):
    def follow(opening):
        [line] = [line for line in capsys.readouterr().out.splitlines() if line.startswith(opening)]
        return shlex.split(line.partition(": allot ")[2])

    monkeypatch.chdir(tmp_path)
    assert main(["example", "students", "my term"]) == 0
    assert main(["check", *follow("To solve it")[1:2], "--max-worst", "0"]) == 0
    assert main(follow("To solve it")) == 3
    assert main(follow("To make the fix")) == 0
    assert main(follow("To solve it")) == 0
    assert main(["S001" if word == "ID" else word for word in follow("To ask")]) == 0
    assert "max_worst = 2" in (tmp_path / "repaired" / "allot.toml").read_text()


@pytest.mark.slow
def test_names_come_along_into_the_repaired_input_and_can_be_asked_about(tmp_path):
    form = table(
        "student Name demand_ first second",
        ("a@x.example", "Ada Ash", 2, "Art", "Jazz"),
        ("b@x.example", "Bo Elm", 2, "Art", "Jazz"),
        ("c@x.example", "Bo Elm", 2, "Art", "Jazz"),
    ).rename({"demand_": "Number of courses"})
    mapping = {"choices": ["first", "second"], "columns": {"student": "student"}}
    raw = from_frames({"choices": form, "courses": courses(Art=1, Jazz=1)}, {"tables": {"choices": mapping}})
    assert repair(validate(raw), tmp_path / "repaired").is_solvable
    results = solve_folder(tmp_path / "repaired")
    assert (results.run["tasks"], names(results)["name"].to_list()) == (3, ["Ada Ash", "Bo Elm", "Bo Elm"])
    replace_results(results, tmp_path / "plan")
    assert explain(tmp_path / "plan", "ada ash") == explain(tmp_path / "plan", "a@x.example")
    with pytest.raises(InvalidInputError, match="Several are called"):
        explain(tmp_path / "plan", "Bo Elm")
