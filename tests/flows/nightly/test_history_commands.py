"""`allot runs`, `diff`, `prune` and `recover`, which need no server."""

import pytest

from tests.instances.nights import day, folders_in, long_since_written, run_night
from tests.tasks.publish.reading import spoil

pytestmark = pytest.mark.slow


@pytest.fixture
def runs(home, tmp_path):
    """On the second night S1 has withdrawn, so S2 gets A, and S4 is new. The third is invalid."""

    def term(choices):
        (tmp_path / "choices.csv").write_text("student,course,rank\n" + choices.replace(" ", "\n") + "\n")
        (tmp_path / "courses.csv").write_text("course,capacity\nA,1\nB,3\n")
        return long_since_written(tmp_path)

    return [
        run_night(home, term("S1,A,1 [b]S2,A,1 [b]S2,B,2 S3,B,1"), day(0)),
        run_night(home, term("[b]S2,A,1 [b]S2,B,2 S3,B,1 S4,B,1"), day(1), seed=1),
        run_night(home, spoil(tmp_path), day(2)),
    ]


def test_runs_lists_history(allot, runs):
    code, out, _ = allot("runs")
    lines = [line.split() for line in out.splitlines()]
    assert code == 0
    assert lines[0][:4] == ["dataset", "date", "run_id", "status"]
    assert [(line[2], line[-1]) for line in lines[1:]] == [
        (run.run_id, mark) for run, mark in zip(runs, ("current", "latest", "invalid"), strict=True)
    ]
    listed = allot("runs", "--json", "--limit", 2)[1]["runs"]
    assert [(run["results"], run["total"]) for run in listed] == [
        (str(runs[1].folder), 0),
        (str(runs[2].folder), None),
    ]
    code, _, err = allot("runs", "--dataset", "kampus")
    assert code == 2
    assert "It has campus" in err


def test_diff_compares_two_runs(allot, runs):
    code, out, _ = allot("diff")
    assert code == 0
    for line in (
        "total dissatisfaction: 1 -> 0",
        "seed: 0 -> 1",
        "choices: 1 row gone, 1 new",
        "Gone: 1 student (S1)",
        "[b]S2: B (2nd choice) -> A (1st choice)",
    ):
        assert line in out
    for names in [(day(0), day(1)), (runs[0].folder, runs[1].run_id), (runs[0].run_id[-9:], day(1))]:
        assert allot("diff", *names)[1] == out
    found = allot("diff", "--json")[1]
    assert found["moves"] == [{"task": "[b]S2", "slot": None, "from_unit": "B", "to_unit": "A"}]
    assert (found["gone"], found["new"], found["loads"]) == (["S1"], ["S4"], {})
    assert "No student moved" in allot("diff", day(0), day(0))[1]

    for name, why in [
        (runs[2].run_id, "was invalid"),
        ("nonesuch", "no result folder"),
        ("T", "fits 3 runs"),
    ]:
        code, _, err = allot("diff", day(0), name)
        assert code == 2
        assert why in err


def test_prune_and_recover(allot, runs, home):
    assert allot("prune", "--before", day(1), "--dry-run")[1].endswith("Would remove 1 run.\n")
    assert allot("prune", "--before", day(1))[1].endswith("Removed 1 run.\n")
    assert folders_in(home) == [run.folder for run in runs[1:]]
    home.dashboard.unlink()
    assert allot("recover")[1].endswith("is in order, with 2 runs.\n")
    assert home.dashboard.exists()


@pytest.mark.parametrize("command", [["runs"], ["diff"], ["recover"], ["prune", "--before", "2026-01-01"]])
def test_a_home_that_is_not_there_is_not_made(allot, home, command):
    code, _, err = allot(*command)
    assert (code, len(err.splitlines()), home.root.exists()) == (1, 1, False)
