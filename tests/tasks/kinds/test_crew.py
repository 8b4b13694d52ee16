"""A crew's day: tasks with times and skills, workers with speeds and hours, and stable reruns."""

import itertools
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from allotflow.cli import main
from flows.frames import solve
from tasks import steps
from tasks.explain import explain
from tasks.export.lists import sheets
from tasks.folder import read_results
from tasks.read import from_frames, read_input
from tasks.read.reading import is_incomplete
from tasks.records import Previous
from tasks.repair import apply_repairs, repair
from tasks.report.summary import summary_lines
from tasks.validate import validate
from tests.counting import counting
from tests.tables import errors, places, solve_folder, solve_into, table

TASKS = "task,time,skill\nweld,60,Welding\nwire,30,wiring\nsweep,20,\n"
CREW = "worker,skills\nAda,welding|wiring\nBo,wiring\n"


def folder_of(path, config="", **files):
    path.mkdir(exist_ok=True)
    for name, text in files.items():
        (path / f"{name}.csv").write_text(text)
    (path / "allot.toml").write_text(config)
    return path


def ends(results):
    return {
        task: rest for task, *rest in results["assignments"].select("task", "unit", "start", "end").rows()
    }


def warnings(results):
    return " ".join(results["findings"].filter(severity="warning")["message"])


def test_two_files_are_a_crew(tmp_path):
    results = solve_folder(folder_of(tmp_path, tasks=TASKS, workers=CREW))
    assert ends(results) == {"weld": ["Ada", 0, 60], "sweep": ["Bo", 0, 20], "wire": ["Bo", 20, 50]}
    assert "takes into account the time of 3 tasks and the skill of 2 tasks." in results.run["notes"]
    assert results["findings"].is_empty()


def test_a_row_of_times_wins_even_if_it_is_blank(tmp_path):
    times = "worker,task,time\nBo,weld,5\nBo,wire,\nBo,sweep,inf\n"
    results = solve_folder(folder_of(tmp_path, tasks=TASKS, workers=CREW, times=times))
    assert ends(results) == {"weld": ["Bo", 0, 5], "sweep": ["Ada", 0, 20], "wire": ["Ada", 20, 50]}


@pytest.mark.parametrize(
    ("tasks", "workers", "config", "span", "warning"),
    [
        ("minutes\nt,90", "start,max_time\nA,08:30,8h", "", [510, 600], ""),
        ("Duration (hours)\nt,1.5", "Start time,max_minutes\nA,8:30 am,90", "", [8.5, 10], ""),
        ("time\nt,1h30", "start,max_hours\nA,2pm,1.5", "", [840, 930], ""),
        ("time\nt,1.5", "start\nA,08:30", 'time_unit = "hours"', [8.5, 10], ""),
        ("time\nt,90", "start,max_time\nA,08:30,480", "", [510, 600], "taken as minutes too"),
        ("minutes\nt,90", "start\nA,\nB,08:30\nC,09:00", "", [510, 600], "earliest of the others"),
        ("time\nt,90", "start\nA,\nB,30", "", [0, 90], ""),
        ("time\nt,90", "start,speed\nA,5,1\nIdle,1000,9", "", [5, 95], ""),
        ("time\nt,90", "start,speed\nA,5,2", '[tables.workers]\nignore = ["start"]', [0, 45], ""),
    ],
)
def test_times_are_read_as_people_write_them(tmp_path, tasks, workers, config, span, warning):
    results = solve_folder(
        folder_of(tmp_path, config, tasks=f"task,{tasks}\n", workers=f"worker,{workers}\n")
    )
    assert (results.status, ends(results)["t"][1:], results.run["makespan"]) == ("optimal", span, span[1])
    assert warning in warnings(results) and bool(warning) == bool(warnings(results))


def test_time_over_speed_is_exact_or_else_rounded_with_a_warning():
    tasks = table("task time", *((name, 20) for name in "abc"))
    results = solve({"tasks": tasks, "workers": table("worker speed max_time", ("A", 3, 20))})
    assert (results.status, results.run["makespan"], warnings(results)) == ("optimal", 20, "")
    results = solve({"tasks": tasks, "workers": table("worker speed", ("A", 1.000003), ("B", 0.999983))})
    assert results.run["makespan"] == 39.99988 and "rounded to six decimals" in warnings(results)


@pytest.mark.parametrize(
    ("files", "place", "message"),
    [
        ({"workers": "worker,speed\nAda,0\n"}, ("workers.csv", 2, "speed"), "must be above 0"),
        ({"workers": "worker,start\nAda,dawn\n"}, ("workers.csv", 2, "start"), 'ignore = ["start"]'),
        ({"workers": "worker,max_time\nAda,-1\n"}, ("workers.csv", 2, "max_time"), "below 0"),
        ({"tasks": "task,time\na,1\nb,\n"}, ("tasks.csv", 3, "time"), "The time is blank"),
        ({"rules": "task,worker,rule\nweld,Bo,pin\n"}, ("rules.csv", 2, "worker"), "lacks the skill welding"),
    ],
)
def test_a_mistake_is_named_with_its_place(tmp_path, files, place, message):
    results = solve_folder(folder_of(tmp_path, **{"tasks": TASKS, "workers": CREW, **files}))
    assert results["findings"].filter(severity="error").select("file", "row", "column").rows() == [place]
    assert message in errors(results)[0]


@pytest.mark.parametrize(
    ("files", "missing"), [({"tasks": "task\na\n", "workers": CREW}, "times"), ({"tasks": TASKS}, "workers")]
)
def test_a_missing_table_is_waited_for(tmp_path, files, missing):
    raw = read_input(folder_of(tmp_path, 'kind = "workers"', **files))
    assert is_incomplete(raw) and f"The table {missing} is missing" in raw.findings[0].message


def test_a_mistake_beside_a_stray_file_is_not_taken_for_choices(tmp_path, capsys):
    folder_of(tmp_path, tasks=TASKS.replace("60", "lots"), workers=CREW, vans="van,seats\nV1,3\n")
    assert main(["check", str(tmp_path)]) == 2
    assert 'tasks.csv row 2, column "time"' in "".join(capsys.readouterr())


def test_a_night_of_the_first_release_is_solved_as_it_was():
    times = table("worker task time", ("A", "t", 5), ("B", "t", 5))
    raw = from_frames({"times": times, "workers": table("worker start", ("A", 9), ("B", 9))})
    old = replace(raw, tables={name: replace(each, details={}) for name, each in raw.tables.items()})
    plans = [
        steps.verify(
            steps.solve(validate(old), Previous("run", table("task slot unit", ("t", None, worker))))
        )
        for worker in "AB"
    ]
    assert plans[0].tables["assignments"].equals(plans[1].tables["assignments"])
    assert plans[0].tables["assignments"]["end"].item() == 5


def test_skills_that_no_time_lets_apply_are_warned_of():
    results = solve(
        {"times": table("worker task time", ("A", "t", 5)), "tasks": table("task skill", ("t", "x"))}
    )
    assert results.status == "optimal" and "The plan ignores this column" in warnings(results)


@pytest.mark.parametrize(
    ("workers", "note", "repairs"),
    [
        (
            "skills\nAda,wiring|weldng",
            'Nobody has the skill Welding, which weld needs. Did you mean "weldng"?',
            ["allow"],
        ),
        (
            "skills,max_time\nAda,welding|wiring,50\nBo,wiring,",
            "weld cannot be fitted into the max_time of Ada (50): it takes at least 60.",
            ["raise_max_time"],
        ),
        (
            "skills,max_time,available\nAda,welding|wiring,80,\nBo,wiring,,no\nCy,,,",
            "Ada (80): they take at least 90 in all, and that allows 80. Bo is not available.",
            ["raise_max_time"],
        ),
        ("skills,max_time\nAda,wiring,45", "Nobody has the skill", ["allow", "raise_max_time"]),
    ],
)
def test_what_is_in_the_way_is_named_and_repaired(tmp_path, workers, note, repairs):
    folder = folder_of(tmp_path / "in", tasks=TASKS, workers=f"worker,{workers}\n")
    results = solve_folder(folder)
    assert results.status == "infeasible" and note in results.run["notes"]
    assert any(note in text for text in results["blocking"]["text"])
    assert results["repairs"]["change"].to_list() == repairs
    assert repair(validate(read_input(folder)), tmp_path / "out").is_solvable
    assert solve_folder(tmp_path / "out").status == "optimal"


def test_hours_that_time_leaves_undecided_give_a_partial_plan():
    tasks = table("task time", *zip("abcdef", (2, 4, 4, 5, 6, 7), strict=True))
    tables = {"tasks": tasks, "workers": table("worker max_time", ("A", 14), ("B", 14))}
    assert solve(tables).status == "optimal"
    solved = steps.solve(validate(from_frames(tables), {"time_limit": 1e-9}))
    outcome = steps.verify(solved)
    assert outcome.status == "undecided" and outcome.tables["assignments"]["unit"].count() == 5
    assert "Raise time_limit" in steps.diagnose(solved).notes[0]


@pytest.mark.parametrize(
    ("task", "worker", "reason"),
    [
        ("weld", "Bo", "weld needs the skill welding, which Bo lacks."),
        ("wire", "Bo", "Bo would take 30 for it, and has a max_time of 25."),
        ("dust", "Bo", "above the max_time of 25."),
        ("wire", "Cy", "Cy starts at 500."),
    ],
)
def test_an_explanation_names_the_rule(tmp_path, task, worker, reason):
    tasks = [("weld", 60, "welding"), ("wire", 30, None), ("sweep", 20, None), ("dust", 10, None)]
    crew = [("Ada", "welding", None, 0), ("Bo", None, 25, 0), ("Cy", None, None, 500)]
    tables = {
        "tasks": table("task time skill", *tasks),
        "workers": table("worker skills max_time start", *crew),
    }
    solve_into(tmp_path, tables)
    assert reason in "\n".join(explain(tmp_path, task, worker))


@pytest.mark.parametrize(
    "settings",
    [
        {},
        *(
            pytest.param(each, marks=pytest.mark.slow)
            for each in ({"method": "greedy"}, {"objective": "bottleneck"})
        ),
    ],
)
def test_when_someone_is_sick_only_their_tasks_need_move(tmp_path, settings):
    num_tasks = 4 if "objective" in settings else 14
    tasks = table("task time", *((f"t{task}", 10 + 7 * task % 31) for task in range(num_tasks)))

    def crew(sick):
        return {"tasks": tasks, "workers": table("worker available", *((w, w != sick) for w in "ABCDE"))}

    before = places(solve_into(tmp_path, crew(None), **settings))
    assert solve(crew(None), previous=tmp_path, seed=5, **settings)["changes"].is_empty()
    after = solve(crew(before["t0"]), previous=tmp_path, move_penalty=100, **settings)
    assert set(after["changes"]["from_unit"]) == {before["t0"]}


def check_random_day(seed):
    rng, objective = np.random.default_rng(seed), "bottleneck" if seed % 4 == 0 else "makespan"

    def one(*values):
        return values[rng.integers(len(values))]

    tasks = [
        (f"t{n}", one(1, 2, 3.5, 5), one(None, None, "x", "y")) for n in range(2 if seed % 4 == 0 else 4)
    ]
    crew = [(w, one("x", "y", "x|y"), one(1, 1.5, 0.7), one(0, 0, 2.5), one(None, 3, 5, 7)) for w in "ABC"]
    best = []
    for plan in itertools.product([None, *crew], repeat=len(tasks)):
        busy = dict.fromkeys(filter(None, plan), Fraction(0))
        for (_, time, skill), worker in zip(tasks, plan, strict=True):
            if worker:
                busy[worker] += Fraction(time) / Fraction(str(worker[2])) + 99 * (
                    (skill or "") not in worker[1]
                )
        is_shared = objective == "bottleneck" and len(busy) < len(plan) - plan.count(None)
        if not is_shared and all(time <= (worker[4] or 98) for worker, time in busy.items()):
            end = max((Fraction(worker[3]) + time for worker, time in busy.items()), default=0)
            best.append((plan.count(None), float(end), float(sum(busy.values()))))
    tables = {
        "tasks": table("task time skill", *tasks),
        "workers": table("worker skills speed start max_time", *crew),
    }
    validated = validate(from_frames(tables), {"objective": objective})
    solved = steps.solve(validated)
    outcome = steps.verify(solved)
    makespan, total = outcome.tables["solutions"].select("makespan", "total").row(0)
    assert (outcome.tables["assignments"]["unit"].null_count(), makespan or 0, total) == min(best), seed
    if outcome.status == "infeasible":
        repaired = apply_repairs(validated, steps.diagnose(solved).tables["repairs"])
        assert steps.verify(steps.solve(repaired)).status == "optimal", seed
    return outcome.status


@pytest.mark.slow
def test_agrees_with_enumeration_and_each_repair_works():
    with counting(optimal=30, infeasible=14) as cases:
        cases.update(map(check_random_day, range(120)))


def test_one_task_that_nobody_can_do_leaves_the_others_shared_out(public_data):
    run = solve_folder(public_data.parent / "cases" / "crew-partial-one-worker").run
    assert (run["status"], run["assigned"], run["makespan"]) == ("infeasible", 40, 270)


def test_clock_times_are_shown_as_clock_times(tmp_path, capsys):
    crew = "worker,start\nAda,07:00\nBo,2pm\n"
    folder, out = folder_of(tmp_path / "in", tasks="task,minutes\nt,90\n", workers=crew), tmp_path / "out"
    assert main(["solve", str(folder), "--out", str(out)]) == 0
    assert "finishing time 08:30, total" in "".join(capsys.readouterr())
    assert "<dd>08:30</dd>" in (out / "report.html").read_text()
    assert "  Bo starts at 14:00." in explain(out, "t", "Bo")
    results = read_results(out)
    assert ends(results) == {"t": ["Ada", 420, 510]}
    assert dict(sheets(results))["Ada"].select("Start", "End").rows() == [("07:00", "08:30")]


@pytest.mark.parametrize(
    ("workers", "said"),
    [
        ("start,max_hours\nA,09:00,0.5", "Raise max_time of A from 30 to 45 minutes."),
        ("speed,max_time\nA,1,40\nB,0.5,60", "A (40) and B (60): it takes A 45 and B 90."),
        ("speed\nA,120%", "The usual speed is 1, so write 1.2."),
    ],
)
def test_numbers_in_messages_cannot_be_misread(tmp_path, workers, said):
    results = solve_folder(folder_of(tmp_path, tasks="task,minutes\nt,45\n", workers=f"worker,{workers}\n"))
    assert said in "\n".join(summary_lines(results))


def test_a_missing_skill_is_told_once_and_a_misspelt_one_is_warned_of(tmp_path):
    tasks = "task,time,skill\na,1,welding\nb,1,welding|level1\n"
    results = solve_folder(folder_of(tmp_path, tasks=tasks, workers="worker,skills\nA,weldng|level2\n"))
    assert results.run["notes"].count("Nobody has") == 1 and "no options" not in results.run["notes"]
    assert warnings(results) == 'No task needs the skill "weldng". Did you mean "welding"?'
