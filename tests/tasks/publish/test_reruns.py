"""Which run a night gets, which plan it stays close to, and what latest/ then shows."""

import shutil

import pytest

from schemas.errors import HomeError
from tasks.publish.history import history
from tests.instances.nights import (
    check_reconciled,
    day,
    folders_in,
    long_since_written,
    run_night,
    write_undecided_drop,
)
from tests.tasks.publish.reading import ask, latest_run, spoil


def previous_of(published):
    return published.results().run["previous_run_id"]


def test_the_same_input_settings_and_date_give_the_existing_run(home, drop):
    first = run_night(home, drop())
    again = run_night(home, drop(), seed="0")
    assert (first.is_new, again.is_new, again.folder) == (True, False, first.folder)

    others = [
        run_night(home, drop(), force=True),
        run_night(home, drop(), seed=1),
        run_night(home, drop(1)),
        run_night(home, drop(), day(1)),
    ]
    assert set(folders_in(home)) == {first.folder, *(run.folder for run in others)}
    assert len(folders_in(home)) == 5
    check_reconciled(home)


@pytest.mark.slow
def test_going_back_to_an_earlier_input_brings_its_plan_back(home, drop):
    morning = run_night(home, drop(0))
    mistake = run_night(home, drop(1))
    assert latest_run(home) == mistake.run_id
    assert run_night(home, drop(0)).run_id == morning.run_id == latest_run(home)
    assert ask(home, "SELECT DISTINCT run_id FROM current_assignments") == [(morning.run_id,)]


@pytest.mark.slow
def test_an_undecided_night_is_stored_but_never_current(home, drop, tmp_path):
    good, hard = run_night(home, drop()), write_undecided_drop(tmp_path / "hard")
    runs = [run_night(home, hard), run_night(home, hard), run_night(home, hard, day(1))]
    assert [(run.status, run.is_new) for run in runs] == [("undecided", True)] * 3
    assert runs[0].results().run["assigned"] == 1
    assert latest_run(home) == good.run_id
    assert ask(home, "SELECT DISTINCT run_id FROM current_assignments") == [(good.run_id,)]
    assert ask(home, "SELECT count(*) FROM run_states WHERE state = 'undecided'") == [(3,)]
    assert history(home)["state"].to_list() == ["current", *["undecided"] * 3]
    assert run_night(home, drop(), day(2)).results().run["previous_run_id"] == good.run_id
    check_reconciled(home)


@pytest.mark.slow
def test_an_invalid_night_is_recorded_once_and_leaves_latest_alone(home, drop):
    good = run_night(home, drop())
    bad = run_night(home, spoil(drop(1)), day(1))
    assert bad.status == "invalid"
    assert run_night(home, spoil(drop(1)), day(1)).run_id == bad.run_id
    assert latest_run(home) == good.run_id
    assert ask(home, "SELECT run_id FROM current_runs") == [(good.run_id,)]
    assert ask(home, "SELECT run_id, value FROM findings WHERE severity = 'error'") == [
        (bad.run_id, "No such course")
    ]


@pytest.mark.slow
def test_two_different_mistakes_are_two_runs(home, drop):
    runs = [run_night(home, drop(), seed=seed) for seed in ("abc", "xyz")]
    assert [(run.status, run.is_new) for run in runs] == [("invalid", True)] * 2
    assert not home.latest.exists()
    assert ask(home, "SELECT count(*) FROM current_assignments") == [(0,)]


@pytest.mark.slow
def test_a_backfill_neither_moves_latest_backwards_nor_looks_ahead(home, drop):
    first = run_night(home, drop(0), day(0))
    last = run_night(home, drop(2), day(2))
    between = run_night(home, drop(1), day(1))
    assert latest_run(home) == last.run_id
    assert [previous_of(run) for run in (first, between, last)] == [None, first.run_id, first.run_id]
    assert not run_night(home, drop(2), day(2)).is_new
    assert previous_of(run_night(home, drop(2), day(2), force=True)) == between.run_id


@pytest.mark.slow
def test_when_one_student_withdraws_nobody_moves_without_a_gain(home, tmp_path):
    def term(students):
        choices = "".join(f"S{student},{course},1\n" for student in students for course in "ABC")
        (tmp_path / "choices.csv").write_text(f"student,course,rank\n{choices}")
        (tmp_path / "courses.csv").write_text("course,capacity\nA,10\nB,10\nC,10\n")
        return long_since_written(tmp_path)

    before = run_night(home, term(range(30)))
    after = run_night(home, term(range(1, 30)), seed=5)
    assert previous_of(after) == before.run_id
    plans = [set(run.results()["assignments"].select("task", "unit").rows()) for run in (before, after)]
    assert plans[1] < plans[0]
    assert after.results()["changes"].is_empty()


@pytest.mark.slow
def test_the_setting_previous_names_another_plan_or_none(home, drop):
    first, second = (run_night(home, drop(number), day(number)) for number in range(2))
    assert previous_of(run_night(home, drop(2), day(2), previous="none")) is None
    assert previous_of(run_night(home, drop(2), day(2), previous=str(first.folder))) == first.run_id

    link = home.root.parent / "approved"
    link.symlink_to(first.folder)
    named = run_night(home, drop(2), day(2), previous=str(link))
    assert run_night(home, drop(2), day(2), previous=str(link)).run_id == named.run_id
    link.unlink()
    link.symlink_to(second.folder)
    assert previous_of(run_night(home, drop(2), day(2), previous=str(link))) == second.run_id


@pytest.mark.slow
def test_other_datasets_and_invalid_nights_are_no_previous_plan(home, drop):
    run_night(home, drop(), dataset="other")
    run_night(home, spoil(drop(1)))
    assert previous_of(run_night(home, drop(), day(1))) is None


@pytest.mark.slow
def test_a_past_night_is_solved_again_from_the_warehouse_alone(home, drop):
    source = drop()
    first = run_night(home, source, objective="bottleneck", seed="7")
    run_night(home, spoil(source))
    shutil.rmtree(source)

    assert run_night(home, None).run_id == first.run_id
    repeated = run_night(home, None, force=True).results()
    assert repeated.run["settings"] == first.results().run["settings"]
    assert repeated["assignments"].drop("run_id").equals(first.results()["assignments"].drop("run_id"))
    other = run_night(home, None, objective="leximin").results().run
    assert (other["objective"], other["input_hash"]) == ("leximin", repeated.run["input_hash"])
    assert '"seed": 7' in other["settings"]
    with pytest.raises(HomeError, match="no input of campus for 2026-01-02"):
        run_night(home, None, day(1))


@pytest.mark.slow
def test_a_repeated_input_is_a_warning_in_the_results(home, drop):
    run_night(home, drop())
    [message] = run_night(home, drop(), day(1)).results()["findings"]["message"]
    assert "same as on 2026-01-01" in message


@pytest.mark.slow
def test_a_crews_night_keeps_to_the_last_when_someone_is_sick(home, tmp_path):
    def night(number, sick):
        folder = tmp_path / f"crew-{number}"
        folder.mkdir()
        (folder / "tasks.csv").write_text("task,time\n" + "".join(f"t{task},30\n" for task in range(12)))
        (folder / "workers.csv").write_text(
            "worker,available\n" + "".join(f"{w},{w != sick}\n" for w in "ABCD")
        )
        return run_night(home, long_since_written(folder), day(number))

    night(0, None)
    assert night(1, "B").results()["changes"]["from_unit"].to_list() == ["B"] * 3
