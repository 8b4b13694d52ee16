import pytest

from allotflow.cli import main
from tasks.read import read_input
from tasks.validate import validate
from tasks.validate.proposal import propose
from tests.tasks.read.folders import CHOICES, COURSES, PAIRS, pairs, write

OFFER = "Kurs,Plaetze\nArt,2\nJazz,1\nPottery,1\n"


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


@pytest.mark.parametrize(
    "export",
    [
        CHOICES,
        CHOICES.replace("student,course", "Wer,Was"),
        "Wer,Erstens,Zweitens\nS1,Art,Jazz\nS2,Pottery,\n",
        "Wer,Art,Jazz,Pottery\nS1,1,2,\nS2,,,1\n",
        "Wer,Liste\nS1,Art;Jazz\nS2,Pottery\n",
    ],
)
def test_the_proposal_for_an_unknown_folder_reads_it(tmp_path, capsys, export):
    write(tmp_path, {"export": export, "angebot": OFFER.replace("Kurs", "Module")})
    assert main(["check", str(tmp_path)]) == 2
    proposal = propose(tmp_path)
    assert proposal in capsys.readouterr().out
    assert pairs(validate(read_input(write(tmp_path, {"toml": proposal})))) == PAIRS


@pytest.mark.parametrize(
    ("kind", "files"),
    [
        ("workers", {"a": "Employee,Job,Duration\nW,T,1\n"}),
        ("workers", {"a": "worker,T1,T2\nW,1,2\n"}),
        ("machines", {"a": "line,speed\nM,1\n", "b": "order,work,ready,deadline\nJ,1,0,2\n"}),
    ],
)
def test_the_proposal_finds_the_kind(tmp_path, kind, files):
    validated = validate(read_input(write(tmp_path, {"toml": propose(write(tmp_path, files))})))
    assert (validated.kind, validated.findings) == (kind, ())


def test_nothing_is_proposed_for_what_is_no_input(tmp_path):
    assert propose(write(tmp_path, {"weather": "day,rain\nMonday,3\n"})) is None
