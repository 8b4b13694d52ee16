"""Folders as course directors keep them are read rightly, or with a question that has the right answer."""

import datetime as dt
import os
import shutil

import pytest

from tasks.infer import infer, infer_input
from tasks.infer.writing import as_toml
from tasks.nightly import Night, ingest_night, validate_night
from tasks.read import is_incomplete, read_input
from tasks.store.home import Home
from tasks.validate import validate
from tests.tasks.infer.school import (
    FULL,
    LAST_YEAR,
    NAMES,
    NUMBER,
    SEATS,
    WISHES,
    endings,
    lines,
    long,
    matrix,
    offer,
    truth,
    understood,
    wide,
)
from tests.tasks.read.folders import rows, said, write, write_workbook

pytestmark = pytest.mark.slow

THREE = "First choice,Second choice,Third choice"
PLAIN = wide(f"Name,{THREE}")
BY_NUMBER = offer("Nr,Titel,Plätze", lambda course, seats: [NUMBER[course], course, seats])
STAFF = {"Pottery": "Dr Oak", "Jazz": "Dr Oak", "Chess": "Dr Elm", "Drama": "Dr Elm", "Robots": "Dr Ash"}
SUPERVISED = offer("Project,Places,Supervisor", lambda course, seats: [course, seats, STAFF[course]])
LIMITS = "Dr Oak,5\nDr Elm,4\nDr Ash,4\n"


def stamp(n):
    return f"2026-03-02 09:{n:02}:00"


def two_names(name):
    return [NAMES[NAMES.index(name) // 2], "WXYZV"[NAMES.index(name) % 5] + "u"]


def by_course(header, more=lambda course: []):
    cells = [[own.index(c) + 1 if c in own else "" for own in WISHES.values()] for c in SEATS]
    return lines(
        ",".join([header, *NAMES]), [[c, *more(c), *row] for c, row in zip(SEATS, cells, strict=True)]
    )


CLEAR = {
    "German": {"a": wide("Wer,Erstwunsch,Zweitwunsch,Drittwunsch"), "b": offer()},
    "Spanish, out of order": {
        "a": lines("Alumno,Segunda,Primera,Tercera", [[n, b, a, c] for n, (a, b, c) in WISHES.items()]),
        "b": offer("Taller,Cupos"),
    },
    "no known word": {"a": wide("Kuka,Xy 1,Xy 2,Xy 3"), "b": offer("Mikä,Monta")},
    "words for an order": {"a": wide("Who,Favourite,Backup,Fallback"), "b": offer()},
    "no headers": {"a": wide(None), "b": offer(None)},
    "no headers, numbers only": {
        "a": wide(None, NUMBER.get, lambda n, _: [2001 + n]),
        "b": offer(None, lambda course, seats: [NUMBER[course], seats]),
    },
    "no headers, numbered from 1": {
        "a": wide(None, NUMBER.get, lambda n, _: [1 + n]),
        "b": offer(None, lambda course, seats: [NUMBER[course], seats]),
    },
    "no header, a row for each choice": {"a": long(None), "b": offer()},
    "no header, under the usual names": {"choices": wide(None), "courses": offer(None)},
    "spaces": {"a.txt": wide(None).replace(",", "\t"), "b.dat": offer(None).replace(",", " ")},
    "titles above": {
        "a": "Summer clubs,,,\nExported,today,by Kim,\n" + wide("Kuka,Xy 1,Xy 2,Xy 3"),
        "b": offer(),
    },
    "numbered courses": {
        "a": wide(f"Name,Year,{THREE}", NUMBER.get, lambda n, a: [a, n % 3 + 1]),
        "b": BY_NUMBER,
    },
    "titles for numbers": {"choices": PLAIN, "courses": BY_NUMBER.replace("Nr", "course")},
    "number and title": {"a": wide(f"Name,{THREE}", lambda c: f"{NUMBER[c]}. {c}"), "b": BY_NUMBER},
    "code and title": {
        "a": wide(f"Name,{THREE}", lambda c: f"P{NUMBER[c]} - {c}, with {STAFF[c]}"),
        "b": offer("Code,Max", lambda course, seats: [f"P{NUMBER[course]}", seats]),
    },
    "seats in the choices": {"a": wide(f"Name,{THREE}", lambda c: f"{c} ({SEATS[c]} seats)"), "b": offer()},
    "seats in the list": {"a": PLAIN, "b": offer("Club", lambda course, seats: [f"{course} (max {seats})"])},
    "Google Forms": {
        "Clubs (Responses) - Form Responses 1": wide(
            f"Timestamp,Email Address,Your name,Class,{THREE},Anything else?",
            before=lambda n, name: [stamp(n), f"s{n}@x.example", NAMES[n // 2], f"7{'ab'[n % 2]}"],
            after=lambda n, _: ["Jazz is great" * (n == 3)],
        ),
        "b": offer(),
    },
    "Microsoft Forms": {
        "a": lines(
            "ID,Start time,Completion time,Email,Name,Put the clubs in line",
            [
                [n, stamp(n), stamp(n + 1), f"{a}@x.example", a, ";".join(WISHES[a]) + ";"]
                for n, a in enumerate(NAMES, 1)
            ],
        ),
        "b": offer(),
    },
    "a form sent twice": {
        "a": wide(
            f"ID,Start time,Completion time,Email,{THREE}",
            before=lambda n, a: [n + 1, stamp(n), stamp(n + 1), f"{a}@x.example"],
        )
        + f"13,{stamp(0)},{stamp(0)},Bo@x.example,Chess,Jazz,Drama\n",
        "b": offer(),
    },
    "first names and surnames": {
        "a": wide(
            f"Timestamp,First name,Surname,{THREE}",
            before=lambda n, _: [stamp(n), NAMES[n // 2], "XY"[n % 2] + "u"],
        ),
        "b": offer(),
    },
    "a grid": {
        "wishes": matrix(
            "Timestamp,Email,Year",
            lambda c: f"Clubs [{c}]",
            before=lambda n, a: [stamp(n), f"{a}@x.example", n % 2 + 7],
        ),
        "b": offer(),
    },
    "a grid of words": {"wishes": matrix("Wer", cell=lambda rank: f"{rank}. Wahl"), "b": offer()},
    "points for places": {"wishes": matrix("Name", lambda c: f"Points [{c}]", lambda r: 4 - r), "b": offer()},
    "a list with no header": {
        "a": lines(None, [[n, "|".join(own)] for n, own in WISHES.items()]),
        "b": offer(),
    },
    "a list between tabs": {
        "a": lines("Wer\tListe", [[n, ", ".join(w)] for n, w in WISHES.items()], "\t"),
        "b": offer(),
    },
    "long, with first names and surnames": {
        "a": long("Vorname,Nachname,Was,Rang", lambda a, *rest: [*two_names(a), *rest]),
        "b": offer(),
    },
    "long, with first names, surnames and numbers, and no header": {
        "a": long(None, lambda a, c, rank: [*two_names(a), NUMBER[c], rank]),
        "b": BY_NUMBER,
    },
    "a grid of titles that start with numbers": {
        "a": matrix("Nom", lambda c: f"Par ordre de préférence [{7 * NUMBER[c]} {c} ({SEATS[c]} places)]")
    },
    "a matrix by code, beside titles": {
        "rankings": matrix("Name", lambda c: f"WS-{NUMBER[c]}"),
        "b": offer("Code,Title,Seats", lambda course, seats: [f"WS-{NUMBER[course]}", course, seats]),
    },
    "codes that could be places": {
        "wishes": matrix("Name", lambda c: f"P0{NUMBER[c]}"),
        "b": offer(row=lambda course, seats: [f"P0{NUMBER[course]}", seats]),
    },
    "long, with numbers in the titles": {
        "a": long("student,course,rank", lambda a, c, rank: [a, f"{NUMBER[c]} - {c}", rank]),
        "b": BY_NUMBER,
    },
    "a matrix with dashes": {
        "wishes": matrix("Wer,Alter", none="-", before=lambda n, a: [a, 11 + n % 3]),
        "b": offer(),
    },
    "a matrix by number": {"wishes": matrix("", NUMBER.get, before=lambda n, _: [n + 1]), "b": BY_NUMBER},
    "a matrix of scores": {"ratings": matrix("Wer", cell=lambda rank: [0, 9, 5, 4][rank]), "b": offer()},
    "a matrix with seats in its headers": {"wishes": matrix("Name", lambda c: f"{c} ({SEATS[c]} places)")},
    "a matrix with a row of seats": {
        "wishes": matrix("Name") + "Capacity," + ",".join(map(str, SEATS.values()))
    },
    "a row for each course": {"wishes": by_course("Club"), "b": offer()},
    "a row for each course, with its seats": {
        "wishes": by_course("Club,Seats", lambda course: [SEATS[course]])
    },
    "a column for each student": {
        "a": lines(
            ",".join(["", *NAMES]),
            [[f"Choice {n + 1}", *(own[n] for own in WISHES.values())] for n in range(3)],
        ),
        "b": offer(),
    },
    "courses across": {"a": PLAIN, "b": lines(",".join(["Club", *SEATS]), [["Seats", *SEATS.values()]])},
    "long": {"a": long("Rivi,Kuka,Mikä,Sija", lambda *row: [len(row[0]) + 7, *row]), "b": offer()},
    "long, numbers only": {
        "a": long("a,b,c", lambda a, c, rank: [NAMES.index(a) + 1, NUMBER[c], rank]),
        "b": BY_NUMBER,
    },
    "other numbers by the seats": {
        "a": PLAIN,
        "b": offer(
            "Mikä,Huone,Monta,Hinta", lambda course, seats: [course, 100 + NUMBER[course], seats, 25 * seats]
        ),
    },
    "an old result": {
        "a": PLAIN,
        "b": offer(),
        "c": lines("Name,Club", [[n, w[0]] for n, w in LAST_YEAR.items()]),
    },
    "an old result with its choices": {
        "a": PLAIN,
        "b": offer(),
        "c": wide(f"Name,{THREE},Saatu", after=lambda n, name: [LAST_YEAR[name][n % 2]], wishes=LAST_YEAR),
    },
    "the result beside the choices": {
        "a": wide("Kuka,Xy 1,Xy 2,Xy 3,Saatu", after=lambda n, a: [WISHES[a][n % 2]]),
        "b": offer(),
    },
    "last year's": {"wishes": PLAIN, "b": offer(), "wishes old": wide(f"Name,{THREE}", wishes=LAST_YEAR)},
    "last year's seats": {
        "a": PLAIN,
        "clubs": offer(),
        "clubs_old": offer(row=lambda course, _: [course, 3]),
    },
    "a copy": {"a": PLAIN, "b": offer(), "a (1)": PLAIN},
    "the supervisors' ranks": {
        "wishes": matrix("Name"),
        "b": offer(),
        "Supervisor ranks": matrix("Name", wishes=FULL),
    },
    "the courses rank the students": {
        "a": PLAIN,
        "b": offer(),
        "preferences": lines(
            ",".join(["Club", *NAMES]),
            [[c, *((n + k) % 12 + 1 for n in range(12))] for c, k in NUMBER.items()],
        ),
    },
    "the supervisors list students": {
        "students": PLAIN,
        "projects": SUPERVISED,
        "lecturers": lines("Lecturer,Choice 1,Choice 2", [["Dr Oak", "Ada", "Bo"], ["Dr Elm", "Cy", "Ada"]]),
    },
    "a roster, rooms and notes": {
        "a": PLAIN,
        "b": offer(),
        "c": lines("Name,Gender,Major", [[name, "FM"[n % 2], "Art"] for n, name in enumerate(NAMES)]),
        "rooms": "Room,Capacity\nA1,30\nB2,25\n",
        "README.txt": "Please fill in by Friday, thanks.\nKim\n",
    },
    "no id": {"wishes": matrix("Major", before=lambda n, _: [["MATH", "STAT"][n % 2]]), "b": offer()},
}

OPEN = {
    "two years": {"a": wide(f"Name,{THREE}", wishes=LAST_YEAR), "b": offer(), "c": PLAIN},
    "a usual name for the wrong table": {
        "preferences": matrix("Name", wishes=FULL),
        "courses": offer(),
        "c": PLAIN,
    },
    "two lists of seats": {"a": PLAIN, "b": offer(row=lambda course, _: [course, 3]), "c": offer()},
    "two numbers that fit": {
        "a": PLAIN,
        "b": offer("Mikä,Opintopisteet,Monta", lambda c, seats: [c, 5, seats]),
    },
    "points in the file's name alone": {"points": matrix("Name", cell=lambda rank: 4 - rank), "b": offer()},
    "points in a file of choices": {
        "choices": matrix("Name", cell=lambda rank: 4 - rank),
        "courses": offer(),
    },
    "points in the headers": {
        "choices": wide("Name,Choice 3 points,Choice 2 points,Choice 1 point"),
        "courses": offer(),
    },
    "headers that count down": {"a": wide("Name,3,2,1"), "b": offer()},
    "a last column of what is not wanted": {
        "a": wide(
            f"Name,{THREE},Choice 4 (NOT wanted)", after=lambda n, a: [min(set(SEATS) - set(WISHES[a]))]
        ),
        "b": offer(),
    },
    "seats, and those that are free": {
        "a": PLAIN,
        "b": offer("Club,Capacity,Free places", lambda course, seats: [course, seats + 4, seats]),
    },
    "a person whose name is a header's word": {
        "a": lines(
            ",".join(["Club", "Ann House", *NAMES[1:]]),
            [[c, *([9, 5, 2][own.index(c)] if c in own else "" for own in WISHES.values())] for c in SEATS],
        ),
        "b": offer(),
    },
    "ranks or points": {"a": matrix("Name", cell=lambda rank: 4 - rank), "b": offer()},
    "points that fall": {
        "wishes": long("Kuka,Mikä,Paljonko", lambda a, c, rank: [a, c, 4 - rank]),
        "b": offer(),
    },
    "a scale from 1 to 5": {"a": matrix("Name", cell=lambda rank: [0, 5, 4, 2][rank]), "b": offer()},
    "0 for not chosen": {"a": matrix("Name", none=0), "b": offer()},
    "costs": {"costs": matrix("Name", cell=lambda rank: 10 * rank * rank), "b": offer()},
    "words": {
        "a": matrix("Name", cell=lambda rank: ["", "Love it", "Yes", "Maybe"][rank], none="No"),
        "b": offer(),
    },
    "headers that give no order": {"a": wide("Kuka,Aamu,Ilta,Yö"), "b": offer()},
    "periods or places": {"a": wide("Name,Period 1,Period 2,Period 3"), "b": offer()},
    "one name for two people": {
        "a": wide(f"Name,{THREE}", before=lambda n, a: [a if n else "Bo"]),
        "b": offer(),
    },
    "a misspelt course": {"a": PLAIN.replace("Pottery", "Potery", 1), "b": offer()},
    "a number that may be the seats": {"a": matrix("Name", lambda c: f"{c} ({SEATS[c]})")},
    "one name on two forms": {
        "a": wide(f"Timestamp,Name,{THREE}", before=lambda n, a: [stamp(n), a if n else "Bo"]),
        "b": offer(),
    },
    "a matrix with no header": {"a": matrix("").split("\n", 1)[1], "b": offer()},
    "a matrix with codes for headers": {"a": matrix("Name", lambda c: f"Q2_{NUMBER[c]}"), "b": BY_NUMBER},
    "a file that cannot be read": {"a": PLAIN, "b": offer(), "c.xlsx": b"PK\x03\x04"},
}


@pytest.mark.parametrize("name", CLEAR)
def test_a_reading_that_stands_out_needs_no_question(tmp_path, name):
    inference = infer(write(tmp_path, CLEAR[name]))
    validated = validate(inference.raw)
    assert not said(validated, "error")
    assert understood(validated) == truth()
    assert any(text.startswith("Read by what the files hold") for text in said(validated, "warning"))
    assert (
        understood(validate(read_input(write(tmp_path, {"toml": as_toml(inference.config, {})})))) == truth()
    )


@pytest.mark.parametrize("name", OPEN)
def test_what_the_data_leave_open_is_asked(tmp_path, name):
    ended = list(endings(write(tmp_path, OPEN[name])))
    found = [(depth, understood(validated)) for depth, validated in ended]
    assert min(depth for depth, _ in found) > 0
    assert min(depth for depth, reading in found if reading == truth()) <= 2
    assert all(validated.is_valid for _, validated in ended)


def test_numbered_columns_of_numbers_may_be_places_or_courses(tmp_path):
    write(tmp_path, {"a": wide("Name,1,2,3,4,5", NUMBER.get, wishes=FULL), "b": BY_NUMBER})
    readings = [understood(validated) for _, validated in endings(tmp_path)]
    assert truth(FULL) in readings
    assert len(readings) > 1


@pytest.mark.parametrize(
    ("header", "slots"),
    [
        ("AM_1,AM_2,PM_1,PM_2", ["AM", "PM"]),
        ("Term 1 choice 1,Term 1 choice 2,Term 2 choice 1,Term 2 choice 2", ["Term 1", "Term 2"]),
        ("Montag 1. Wahl,Montag 2. Wahl,Freitag 1. Wahl,Freitag 2. Wahl", ["Montag", "Freitag"]),
    ],
)
def test_each_period_is_a_slot(tmp_path, header, slots):
    text = wide(f"Name,{header}", wishes={name: own[:4] for name, own in FULL.items()})
    found = rows(validate(infer_input(write(tmp_path, {"a": text, "b": offer()}))), "choices", "slot", "rank")
    assert found[:4] == [(slot, rank) for slot in slots for rank in (1, 2)]


def test_a_row_for_each_person_in_each_period(tmp_path):
    both = [[name, half, *own[name]] for name in NAMES for half, own in (("AM", WISHES), ("PM", LAST_YEAR))]
    validated = validate(
        infer_input(write(tmp_path, {"a": lines(f"Kuka,Milloin,{THREE}", both), "b": offer()}))
    )
    assert set(rows(validated, "choices", "student", "slot")) == {(row[0], row[1]) for row in both}


def test_ranks_that_start_again_show_a_slot(tmp_path):
    both = [
        [name, part, rank, course]
        for name in NAMES
        for part, own in (("Aamu", FULL[name][:2]), ("Ilta", FULL[name][2:]))
        for rank, course in enumerate(own, 1)
    ]
    validated = validate(infer_input(write(tmp_path, {"a": lines("Kuka,Osa,Sija,Mikä", both), "b": offer()})))
    assert rows(validated, "choices", "student", "slot", "rank", "course") == list(map(tuple, both))


def test_a_grid_for_each_period(tmp_path):
    morning, noon = (
        matrix("Name", lambda c: f"Morning [{c}]"),
        matrix("", lambda c: f"Afternoon [{c}]", before=lambda *_: [""], wishes=LAST_YEAR),
    )
    text = "\n".join(a + b for a, b in zip(morning.splitlines(), noon.splitlines(), strict=True))
    validated = validate(infer_input(write(tmp_path, {"wishes": text, "b": offer()})))
    found = rows(validated, "choices", "student", "slot", "course", "rank")
    assert {("Ada", "Morning", WISHES["Ada"][1], 2), ("Lu", "Afternoon", LAST_YEAR["Lu"][0], 1)} <= set(found)


def test_ticked_boxes_are_not_taken_for_a_ranking(tmp_path):
    ticks = [[name, ", ".join(course for course in SEATS if course in own)] for name, own in WISHES.items()]
    write(tmp_path, {"a": lines("Name,Which clubs?", ticks), "b": offer()})
    assert [set(rows(validated, "choices", "rank")) for _, validated in endings(tmp_path)] == [{1, 2, 3}, {1}]


def test_supervisors_limits_are_used(tmp_path):
    write(tmp_path, {"a": PLAIN, "b": SUPERVISED, "c": "Name,Max students\n" + LIMITS})
    assert rows(validate(infer_input(tmp_path)), "pools", "capacity") == [5, 4, 4]


@pytest.mark.parametrize(
    "files",
    [
        {"a": PLAIN, "b": SUPERVISED, "c": "Kuka,Luku\n" + LIMITS},
        {"choices": long("student,course,rank"), "courses": SUPERVISED, "staff": "name,capacity\n" + LIMITS},
    ],
)
def test_a_table_that_may_hold_limits_is_asked_about(tmp_path, files):
    found = [rows(validated, "pools", "capacity") for _, validated in endings(write(tmp_path, files))]
    assert found == [[5, 4, 4], []]


def test_limits_that_no_plan_could_reach_do_not_stop_a_valid_input(tmp_path):
    staff = "name,capacity\nDr Oak,7\nDr Elm,6\nDr Ash,5\n"
    raw = infer_input(write(tmp_path, {"choices": PLAIN, "courses": SUPERVISED, "staff": staff}))
    assert understood(validate(raw)) == truth()
    assert "no lower than the seats" in raw.findings[0].message


def test_a_rosters_number_may_be_the_demand(tmp_path):
    write(tmp_path, {"a": PLAIN, "b": offer(), "c": lines("Name,max_load", [[name, 2] for name in NAMES])})
    assert [set(rows(validated, "students", "demand")) for _, validated in endings(tmp_path)] == [{2}, {None}]


def test_every_unused_column_is_named(tmp_path):
    write(tmp_path, {"a": wide(f"Name,{THREE},Kaveri", after=lambda n, _: [NAMES[n // 4]]), "b": offer()})
    assert 'nothing from "Kaveri" in a.csv' in infer_input(tmp_path).findings[0].message


def test_numbered_headers_with_no_list_may_be_places_or_courses(tmp_path):
    write(tmp_path, {"wishes": wide("Name,Xy1,Xy2,Xy3,Xy4,Xy5", NUMBER.get, wishes=FULL)})
    options = infer(tmp_path).questions[0].options
    assert {option.config["tables"]["choices"]["layout"] for option in options} == {"matrix", "wide"}


def test_a_row_for_each_course_with_no_list(tmp_path):
    scores = [[course, *((n + NUMBER[course]) % 4 for n in range(12))] for course in SEATS]
    write(tmp_path, {"a": lines(",".join(["Course", *NAMES]), scores)})
    assert rows(next(endings(tmp_path))[1], "students", "student") == NAMES


def test_a_table_that_pairs_a_few_people_with_courses_is_asked_about(tmp_path):
    write(tmp_path, {"a": PLAIN, "b": offer(), "c": f"Who,What\nBo,{WISHES['Bo'][2]}\n"})
    assert [rows(validated, "rules", "rule") for _, validated in endings(tmp_path)] == [
        ["pin"],
        ["forbid"],
        [],
    ]


def test_a_number_that_may_be_the_demand_is_asked_about(tmp_path):
    write(tmp_path, {"a": wide(f"Name,Slots,{THREE}", before=lambda n, name: [name, 2]), "b": offer()})
    assert [set(rows(validated, "students", "demand")) for _, validated in endings(tmp_path)] == [{2}, {None}]


def test_a_slip_does_not_become_a_course_of_its_own(tmp_path):
    write(
        tmp_path,
        {"a": PLAIN.replace("Pottery", "Potery", 1), "toml": "[tables.courses]\ndefaults.capacity = 3"},
    )
    assert [len(validated.tables["courses"]) for _, validated in endings(tmp_path)] == [5, 6]


def test_an_unknown_code_page_is_asked_about(tmp_path):
    write(tmp_path, {"a": PLAIN.replace("Ada", "Пётр").encode("cp1251"), "b": offer()})
    assert "Пётр" in [rows(validated, "students", "student")[0] for _, validated in endings(tmp_path)]


def test_the_advice_on_a_roster_that_was_passed_over_works(tmp_path):
    write(
        tmp_path, {"a": PLAIN, "b": offer(), "c": lines("Kuka,Class", [[n, "7b"] for n in [*NAMES, "Ned"]])}
    )
    way_out = 'set file = "c.csv" under [tables.students]'
    assert way_out in infer(tmp_path).passed_over["c.csv"]
    write(tmp_path, {"toml": '[tables.students]\nfile = "c.csv"'})
    assert "Ned" in rows(validate(infer_input(tmp_path)), "students", "student")


def test_a_stored_night_is_solved_again_as_it_was_read(tmp_path):
    home, date = Home.at(tmp_path / "home"), dt.date(2026, 3, 4)
    folder = write(tmp_path / "in", CLEAR["number and title"])
    for file in folder.iterdir():
        os.utime(file, (0, 0))
    ingest_night(Night.begin(home, "school", date, source=folder))
    shutil.rmtree(folder)
    assert understood(validate_night(ingest_night(Night.begin(home, "school", date)))) == truth()


def test_a_decoy_does_not_stand_in_for_a_file_that_cannot_be_read(tmp_path):
    write(tmp_path, {"a.xlsx": b"PK\x03\x04", "b": offer(), "supervisors": matrix("Name")})
    (error,) = said(validate(infer_input(tmp_path)), "error")
    assert error.startswith("a.xlsx")


def test_with_no_courses_the_seats_are_asked_for(tmp_path):
    assert is_incomplete(infer_input(write(tmp_path, {"choices": PLAIN})))
    seats = [dict(rows(validated, "courses", "course", "capacity")) for _, validated in endings(tmp_path)]
    assert seats[0] == dict.fromkeys(SEATS, 3)
    assert min(seats[-1].values()) >= len(NAMES)


@pytest.mark.parametrize("name", ["students", "choices", "export"])
def test_one_file_is_both_the_roster_and_the_choices(tmp_path, name):
    text = wide(f"student,demand,{THREE}", before=lambda n, student: [student, 1 + n % 2])
    validated = validate(infer_input(write(tmp_path, {name: text, "courses": offer("course,capacity")})))
    assert understood(validated) == truth()
    assert rows(validated, "students", "demand") == [1, 2] * 6


def test_a_date_is_never_the_id(tmp_path):
    text = matrix("Started,Who", before=lambda n, name: [stamp(n), name])
    write(
        tmp_path,
        {"choices": text, "courses": offer("course,capacity"), "toml": '[tables.choices]\nvalue = "rank"'},
    )
    assert rows(validate(infer_input(tmp_path)), "students", "student") == NAMES


def test_an_old_result_in_a_workbook_is_passed_over_with_the_reason(tmp_path):
    result = wide(f",Uni ID,{THREE},Allocation", NUMBER.get, lambda n, _: [n, 901 + n], lambda *_: [1])
    students = wide(f"Uni ID,Surname,{THREE}", NUMBER.get, lambda n, name: [901 + n, name])
    write_workbook(tmp_path / "term.xlsx", STUDENTS=students, PROJECTS=BY_NUMBER, STUDENTS_RESULT=result)
    inference = infer(tmp_path / "term.xlsx")
    assert rows(validate(inference.raw), "students", "student")[0] == "901"
    assert inference.passed_over["term.xlsx [STUDENTS_RESULT]"] == "it holds a result"


@pytest.mark.parametrize(
    "files",
    [
        {"choices": long("student,course,rank")},
        {"choices": PLAIN},
        {"choices": f"Timestamp,name,Response ID,Pick 1\n{stamp(1)},Al,R1,Jazz\n{stamp(2)},Al,R2,Jazz\n"},
        {"responses": PLAIN, "budget": "item,euros\nclay,30\n"},
        {"choices": PLAIN, "2025": wide(f"Name,{THREE}", wishes=LAST_YEAR)},
    ],
)
def test_what_its_names_and_headers_explain_is_read_as_they_say(tmp_path, files):
    raw = infer_input(write(tmp_path, files | {"courses": offer("course,capacity")}))
    assert (raw.config, len(raw.findings)) == ({}, len(read_input(tmp_path).findings))
    assert validate(raw).tables["choices"].equals(validate(read_input(tmp_path)).tables["choices"])


@pytest.mark.parametrize(
    ("kind", "files"),
    [
        ("workers", {"a": "Employee,Job,Duration\nW,T,1\n"}),
        ("workers", {"a": "worker,speed,max_time\nW,2,60\n", "b": "task,time\nT,10\n"}),
        ("workers", {"a": "worker,T1,T2\nW,1,2\n"}),
        ("tasks", {"a": "job,machine,regret\nJ,M,1\nJ,N,2\n", "b": "machine,capacity\nM,1\nN,1\n"}),
        ("machines", {"a": "line,speed\nM,1\n", "b": "order,work,ready,deadline\nJ,1,0,2\n"}),
    ],
)
def test_other_kinds_are_found_by_their_headers(tmp_path, kind, files):
    validated = validate(infer_input(write(tmp_path, files)))
    assert (validated.kind, validated.is_valid) == (kind, True)


def test_a_crews_speeds_are_not_taken_for_times_when_a_cell_is_wrong(tmp_path):
    write(
        tmp_path,
        {"workers": "worker,speed,max_time\nW,2,60\n", "tasks": "task,time\nT,soon\n", "notes": "a\nb\n"},
    )
    (error,) = said(validate(infer_input(tmp_path)), "error")
    assert error.startswith("tasks.csv row 2")


def test_what_is_no_input_is_described(tmp_path):
    inference = infer(
        write(
            tmp_path,
            {"weather": "day,rain\nMonday,3\n", "day1.dat": "# job work release due\n1 5 0 9\n2 3 1 7\n"},
        )
    )
    first, second = said(validate(inference.raw), "warning")[-2:]
    assert not inference.questions
    assert first.startswith("day1.dat")
    assert "a table machines" in first
    assert second.startswith('weather.csv: This has the columns "day" and "rain"')


def test_the_wpi_files_as_exported(public_data):
    validated = validate(infer_input(public_data / "wpi-2017-whole"))
    assert validated.tables["choices"].equals(
        validate(read_input(public_data / "wpi-2017")).tables["choices"]
    )
