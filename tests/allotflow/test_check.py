import io
import json
import tomllib

import polars as pl
import pytest
import tomli_w

from allotflow.cli import main
from tasks.read import read_input
from tasks.validate import validate
from tests.tasks.infer.school import matrix, offer, truth, understood, wide
from tests.tasks.read.folders import CHOICES, COURSES, write

WISHES = wide("Name,First choice,Second choice,Third choice")
SCALE = matrix("Name", cell=lambda rank: [0, 5, 4, 2][rank])


def test_check_says_how_it_read_each_file(tmp_path, capsys):
    write(
        tmp_path, {"choices": "Title\nPupil;Choice 1;Year\nS1;Art;9\n".encode("utf-16"), "courses": COURSES}
    )
    assert main(["check", str(tmp_path)]) == 0
    printed = capsys.readouterr().out
    for words in (
        "utf-16, semicolons, header in row 2",
        "wide layout",
        'student <- "Pupil"',
        'not used: "Year"',
    ):
        assert words in printed


def test_check_takes_a_settings_file_and_flags(tmp_path, capsys):
    folder = write(tmp_path / "night", {"choices": CHOICES, "courses": COURSES})
    (tmp_path / "other.toml").write_text("rank_costs = [0]")
    arguments = ["check", str(folder), "--config", str(tmp_path / "other.toml")]
    assert main(arguments) == 2
    assert "error: choices.csv row 3" in capsys.readouterr().out
    assert main([*arguments, "--rank-costs", "0,1"]) == 0


def test_check_of_a_missing_folder_is_one_line(tmp_path, capsys):
    assert main(["check", str(tmp_path / "tonight")]) == 2
    assert capsys.readouterr().err.count("\n") == 1


def test_an_id_cannot_steer_the_terminal(tmp_path, capsys):
    write(tmp_path, {"choices": CHOICES + "S3,\x1b[2J[red],1\n", "courses": COURSES})
    assert main(["check", str(tmp_path)]) == 2
    assert r'"\x1b[2J[red]"' in capsys.readouterr().out


def test_check_names_each_file_that_it_passes_over(tmp_path, capsys):
    write(tmp_path, {"a": WISHES, "b": offer(), "rooms": "Room,Floor\nA1,2\n", "letter.pdf": "%PDF"})
    (tmp_path / "2025").mkdir()
    assert main(["check", str(tmp_path)]) == 0
    passed = [
        line.split(": ")[1] for line in capsys.readouterr().out.splitlines() if line.startswith("passed over")
    ]
    assert passed == ["rooms.csv", "letter.pdf", "2025/"]


def test_check_gives_its_questions_as_data(tmp_path, capsys):
    assert main(["check", str(write(tmp_path, {"a": SCALE, "b": offer()})), "--json"]) == 2
    answer = json.loads(capsys.readouterr().out)
    (question,) = answer["questions"]
    assert (list(answer), answer["status"]) == (["status", "findings", "questions"], "invalid")
    assert (list(question), list(question["options"][0])) == (["text", "options"], ["label", "config"])
    write(tmp_path, {"toml": tomli_w.dumps(question["options"][0]["config"])})
    assert main(["check", str(tmp_path), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["questions"] == []


def test_an_unattended_run_ends_invalid_with_the_questions(tmp_path):
    folder = write(tmp_path / "in", {"a": SCALE, "b": offer()})
    assert main(["solve", str(folder), "--out", str(tmp_path / "out")]) == 2
    (message,) = pl.read_parquet(tmp_path / "out" / "findings.parquet")["message"]
    assert "What are they? (1) Scores: the highest is best. (2) Ranks" in message


def init(monkeypatch, folder, typed=""):
    monkeypatch.setattr("sys.stdin", io.StringIO(typed))
    return main(["init", str(folder)])


def test_init_writes_a_reading_that_needs_no_inference(tmp_path, monkeypatch):
    assert init(monkeypatch, write(tmp_path, {"a": SCALE, "b": offer()}), "yes\n9\n1\n") == 0
    validated = validate(read_input(tmp_path))
    assert (understood(validated), validated.findings) == (truth(), ())
    assert "What are they? -> Scores: the highest is best" in (tmp_path / "allot.toml").read_text("utf-8")
    assert init(monkeypatch, tmp_path) == 0
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.csv", "allot.toml", "b.csv"]


@pytest.mark.parametrize(("typed", "seats"), [("1\n", 3), ("2 seats\n", 2), ("40\n", 40)])
def test_init_takes_any_number_of_seats_and_keeps_the_settings(tmp_path, monkeypatch, typed, seats):
    assert init(monkeypatch, write(tmp_path, {"a": WISHES, "toml": "seed = 7  # ours"}), typed) == 0
    config = tomllib.loads((tmp_path / "allot.toml").read_text("utf-8"))
    assert (config["seed"], config["tables"]["courses"]) == (7, {"defaults": {"capacity": seats}})
    assert (tmp_path / "allot.toml.1.old").read_text() == "seed = 7  # ours"
    assert main(["check", str(tmp_path)]) == 0


@pytest.mark.parametrize("files", [{"a": SCALE, "b": offer()}, {"weather": "day,rain\nMon,3\n"}])
def test_init_writes_nothing_without_a_reading(tmp_path, monkeypatch, files):
    assert init(monkeypatch, write(tmp_path, files)) == 2
    assert not (tmp_path / "allot.toml").exists()
