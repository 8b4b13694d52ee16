"""Every row of a file is used, or counted under the reason why it is not."""

import random
import tarfile
from collections import Counter

import pytest

from allotflow.cli import main
from tasks.folder import read_results
from tasks.records import RowCount
from tasks.report.summary import summary_lines
from tasks.store.home import Home
from tests.counting import counting
from tests.instances.nights import day, run_night, write_drop
from tests.tasks.publish.reading import ask
from tests.tasks.publish.test_recovery import STORED_HOMES
from tests.tasks.read.folders import CHOICES, COURSES, outcomes, said, students, write

NAMES = ["Art", "Jazz", "Pottery"]
HEADERS = {"long": "course,rank", "wide": "Choice 1,Choice 2", "matrix": ",".join(NAMES), "list": "choices"}


def answers(draw, layout):
    """The cells of one form's rows, after its id."""
    first, second = draw.sample(NAMES, 2)
    return {
        "long": [f"{first},1", f"{second},2"],
        "wide": [f"{first},{second}"],
        "matrix": [",".join({first: "1", second: "2"}.get(name, "") for name in NAMES)],
        "list": [f"{first} > {second}"],
    }[layout]


def messy_form(draw, layout):
    """A form's rows, each with what should become of it."""
    header = f"Recorded Date,Response Type,Finished,student,{HEADERS[layout]}"
    lines = []
    for student in range(draw.randint(2, 6)):
        forms = [("2026-09-05,IP Address,True", "used", answers(draw, layout))]
        extra = draw.choice([None, "replaced", "unfinished", "preview", "repeated", "not_allowed"])
        if extra == "repeated":
            forms.append((forms[0][0], extra, forms[0][2][:1]))
        elif extra == "not_allowed" and layout == "long":
            unlisted = next(name for name in NAMES if name not in str(forms[0][2]))
            forms.append((forms[0][0], extra, [f"{unlisted},{draw.choice(['', 'inf'])}"]))
        elif extra in ("replaced", "unfinished", "preview"):
            start = {
                "replaced": "2026-09-01,IP Address,True",
                "unfinished": "2026-09-09,IP Address,False",
                "preview": "2026-09-09,Survey Preview,True",
            }[extra]
            forms.append((start, extra, answers(draw, layout)))
        lines += [(f"{start},S{student},{cells}", fate) for start, fate, rows in forms for cells in rows]
    draw.shuffle(lines)
    for line in [(header, "header"), ("", "empty"), (",,,", "empty")]:
        if draw.random() < 0.3:
            lines.insert(draw.randrange(1, len(lines)), line)
    if draw.random() < 0.3:
        lines += [("", "empty"), ("Exported by the school office", "note")]
    return header, lines


@pytest.mark.slow
def test_each_row_is_counted_once_under_what_became_of_it(tmp_path):
    fates = ("empty", "header", "note", "preview", "unfinished", "replaced", "repeated", "not_allowed")
    with counting(**dict.fromkeys([*fates, *HEADERS], 8), invalid=15) as cases:
        for seed in range(100):
            draw = random.Random(seed)
            layout, is_broken = draw.choice(list(HEADERS)), seed % 5 == 0
            header, lines = messy_form(draw, layout)
            if is_broken:
                lines.insert(0, (f"2026-09-05,IP Address,True,,{answers(draw, layout)[0]}", "invalid"))
            text = "\n".join([header, *(line for line, _ in lines)]) + "\n" * draw.randint(1, 3)
            validated = students(tmp_path, text, 'value = "rank"')
            counts = outcomes(validated, "choices")
            assert sum(counts.values()) == len(lines), seed
            if is_broken:
                assert (counts["used"], validated.is_valid) == (0, False), seed
            else:
                assert counts == Counter(fate for _, fate in lines), (seed, said(validated, "error"))
            cases.update([layout, *counts])


def test_each_table_that_has_a_file_is_counted(tmp_path):
    validated = students(tmp_path, CHOICES, courses=f"{COURSES}Art,2\nTotal,6\n", students="student\nS1\n")
    assert validated.row_counts[0] == RowCount("choices", "choices.csv", "used", 3)
    assert outcomes(validated, "courses") == {"used": 3, "total": 1, "repeated": 1}
    assert outcomes(validated, "students") == {"used": 1}
    assert outcomes(validated, "rules") == {}


def test_the_counts_are_stored_and_told(tmp_path, capsys):
    folder = write(tmp_path / "in", {"choices": f"{CHOICES}\nS1,Art,1\n", "courses": COURSES})
    main(["solve", str(folder), "--out", str(tmp_path)])
    told = "  Rows:     choices 3 of 5 used (1 empty, 1 listed twice)\n            courses 3 of 3 used\n"
    assert told in capsys.readouterr().out
    assert told in "\n".join(summary_lines(read_results(tmp_path)))
    assert "<td>5</td><td>3</td><td>1 empty, 1 listed twice</td>" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize("archive", STORED_HOMES[:1], ids=lambda archive: archive.name)
def test_runs_from_before_the_table_existed_have_it_empty(tmp_path, archive, caplog):
    home = Home.at(tmp_path / "home")
    with tarfile.open(archive) as stored:
        stored.extractall(home.root, filter="data")
    old = read_results(home.latest / "campus")
    assert old["row_counts"].is_empty()
    assert "Rows:" not in "".join(summary_lines(old))

    new = run_night(home, write_drop(tmp_path / "drop", seed=9), day(9))
    assert ask(home, "SELECT run_id, sum(row_count) FROM row_counts GROUP BY 1") == [(new.run_id, 40)]
    assert ask(home, f"SELECT * FROM current_row_counts WHERE date < '{day(9)}'") == []
    assert not caplog.records
