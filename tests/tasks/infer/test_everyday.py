"""What school offices do to their sheets: subheadings, side tables, a sheet for each class, retyped names."""

import pytest

from allotflow.cli import main
from tasks.folder import read_results
from tasks.infer import infer
from tasks.read import read_input
from tasks.validate import validate
from tests.tasks.infer.school import (
    NAMES,
    NUMBER,
    SEATS,
    WISHES,
    answered,
    lines,
    long,
    matrix,
    offer,
    truth,
    understood,
    wide,
)
from tests.tasks.read.folders import advice, error, load, outcomes, rows, said, warning, write, write_workbook

HEADER = "Name,Choice 1,Choice 2,Choice 3"
COURSES = offer("course,capacity")
FIRST, SECOND = dict(list(WISHES.items())[:7]), dict(list(WISHES.items())[7:])


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


def test_a_name_typed_another_way_is_one_person_if_the_user_says_so(tmp_path):
    form = wide(f"Timestamp,{HEADER}", before=lambda n, name: [f"2026-09-14 08:{n + 10}", f"{name} Fox"])
    form += "2026-09-15 09:10,ada fox,Jazz,Chess,Drama\n2026-09-15 09:20,Fox Bo,Chess,Jazz,Drama\n"
    validated = answered(write(tmp_path, {"forms": form, "offer": offer()}), '"Name" does', "Yes")
    later = {"Ada": ["Jazz", "Chess", "Drama"], "Bo": ["Chess", "Jazz", "Drama"]}
    assert understood(validated) == truth(WISHES | later)


@pytest.mark.parametrize("name", ["ada fox", "Fox Ada"])
def test_a_name_typed_another_way_gets_advice_that_works(tmp_path, name):
    choices = f"student,course,rank\nAda Fox,Jazz,1\n{name},Chess,2\n"
    message = warning(load(tmp_path, choices=choices, courses=COURSES))
    assert rows(load(tmp_path, toml=advice(message)[0]), "students", "student") == ["Ada Fox"]


GRADES = {"Pottery": "7-8", "Jazz": "6, 8", "Chess": "all", "Drama": "7+", "Robots": ""}
CLOSED = {("Pottery", 6), ("Jazz", 7), ("Drama", 6)}
BANS = {(name, c) for n, name in enumerate(NAMES) for c in SEATS if (c, 6 + n % 3) in CLOSED}


def by_year(header):
    courses = offer(f"course,capacity,{header}", lambda course, seats: [course, seats, GRADES[course]])
    return wide(f"{HEADER},Year", after=lambda n, name: [6 + n % 3]), courses


@pytest.mark.slow
def test_a_column_that_names_the_peoples_values_is_asked_about_and_kept(tmp_path):
    folder = write(tmp_path / "in", dict(zip(("forms", "offer"), by_year("Stufen"), strict=True)))
    assert set(rows(answered(folder, "Yes"), "rules", "task", "unit")) == BANS
    assert main(["solve", str(folder), "--unranked", "5", "--out", str(tmp_path / "out")]) == 0
    plan = read_results(tmp_path / "out")["assignments"].select("task", "unit").rows()
    assert len(plan) == len(NAMES)
    assert BANS.isdisjoint(plan)


def test_such_a_column_gets_a_warning_in_an_input_that_is_valid_as_named(tmp_path):
    choices, courses = by_year("Grades")
    use, silence = advice(warning(load(tmp_path, choices=choices, courses=courses)))
    assert set(rows(load(tmp_path, toml=use), "rules", "task", "unit")) == BANS
    assert not load(tmp_path, toml=silence).findings
    assert "unclear" in error(load(tmp_path, toml=use, courses=courses.replace("7+", "under 8")))
    rooms = offer("course,capacity,Floor", lambda course, seats: [course, seats, 6 + seats % 3])
    assert not load(tmp_path, toml="", courses=rooms).findings


@pytest.mark.parametrize("last", ["Reserve", slow("Muuten")])
def test_a_further_column_of_course_numbers_is_asked_about(tmp_path, last):
    menu = offer("No,Places", lambda course, seats: [NUMBER[course], seats])
    write(tmp_path, {"forms": wide(f"Name,Choice 1,Choice 2,{last}", NUMBER.get), "menu": menu})
    assert understood(answered(tmp_path, "Yes, after")) == truth()


@pytest.mark.parametrize("titles", [("Year 5", "Year 6"), slow(("Juniors", "Seniors"))])
def test_subheadings_are_no_people(tmp_path, titles):
    form = f"{HEADER}\n{titles[0]}\n{wide(None, wishes=FIRST)}{titles[1]}\n{wide(None, wishes=SECOND)}"
    validated = answered(write(tmp_path, {"forms": form, "offer": offer()}), "Subheadings")
    assert rows(validated, "students", "student") == NAMES
    assert outcomes(validated, "choices") == {"used": 12, "header": 2}


def test_a_subheading_gets_a_warning_and_a_person_with_no_choices_none(tmp_path):
    message = warning(load(tmp_path, choices=f"{wide(HEADER)}Year 6\nMo\n", courses=COURSES))
    assert rows(load(tmp_path, toml=advice(message)[0]), "students", "student") == [*NAMES, "Mo"]


@pytest.mark.parametrize(
    ("lower", "header", "answers"), [(0, "Club,Places", []), slow(2, "Club,N", ["As under"])]
)
def test_a_table_of_seats_may_stand_beside_the_choices(tmp_path, lower, header, answers):
    side = [*[","] * lower, *offer(header).splitlines(), *[","] * len(NAMES)]
    sheet = [f"{left},,{right}" for left, right in zip(wide(HEADER).splitlines(), side, strict=False)]
    assert understood(answered(write(tmp_path, {"forms": "\n".join(sheet)}), *answers)) == truth()
    assert not infer(tmp_path).passed_over


@pytest.mark.slow
def test_an_empty_column_does_not_cut_off_choices(tmp_path):
    form = lines(
        "Name,Choice 1,,Choice 2,Choice 3", [[name, a, "", *rest] for name, (a, *rest) in WISHES.items()]
    )
    assert understood(answered(write(tmp_path, {"forms": form, "offer": offer()}))) == truth()


@pytest.mark.parametrize("toml", ["", '[tables.choices]\nencoding = "cp932"'])
def test_japanese_text_is_offered_and_a_set_encoding_is_used(tmp_path, toml):
    titles = dict(zip(SEATS, ["サッカー", "美術", "吹奏楽", "科学", "料理"], strict=True))
    form = wide("氏名,第1希望,第2希望,第3希望", titles.get)
    menu = offer("クラブ名,定員", lambda course, seats: [titles[course], seats])
    write(tmp_path, {"a": form.encode("cp932"), "b": menu.encode("cp932"), "toml": toml})
    validated = answered(tmp_path, *['"氏名'] * (not toml))
    assert understood(validated) == truth()
    assert rows(validated, "courses", "course") == list(titles.values())


def test_what_is_left_out_is_named_truly_also_once_the_reading_is_fixed(tmp_path):
    sheets = {
        "Class list": lines("Child,Form", [[name, "8A"] for name in [*NAMES, "Mo"]]),
        "Wishes": wide(f"ID,Surname,Diet,{HEADER}", before=lambda n, name: [f"S{n}", "Fox", "veg", name]),
        "Clubs": offer(),
        "Tally": offer("Club,1st choices", lambda course, _: [course, NUMBER[course]]),
    }
    write_workbook(tmp_path / "book.xlsx", **sheets)
    for validated in (answered(tmp_path), validate(infer(tmp_path).raw)):
        told = " ".join(said(validated, "warning"))
        assert "one course" not in told
        assert '"Diet" and "Surname" in' in told  # but not "Name", by which the results call people


def test_the_advice_for_a_roster_names_its_sheet(tmp_path):
    roster = lines("Pupil,Form", [[name, "8A"] for name in [*NAMES, "Mo"]])
    write_workbook(tmp_path / "book.xlsx", **{"Class list": roster, "Wishes": wide(HEADER), "Clubs": offer()})
    answered(tmp_path)
    why = infer(tmp_path).passed_over["book.xlsx [Class list]"]
    assert (
        '1 of them have no choices. To place these too, set file = "book.xlsx" and sheet = "Class list"'
        in why
    )


def test_sheets_of_one_form_are_read_together_and_keep_their_rows(tmp_path):
    sheets = {"7A": wide(HEADER, wishes=FIRST), "7B": wide(HEADER, wishes=SECOND), "Clubs": offer()}
    write_workbook(tmp_path / "book.xlsx", **sheets)
    validated = answered(tmp_path, "All of these")
    assert understood(validated) == truth()
    assert outcomes(validated, "choices") == {"used": 12}
    assert not infer(tmp_path).passed_over
    write_workbook(tmp_path / "book.xlsx", **sheets | {"7B": sheets["7B"] + "Ada,Jazz"})
    message = error(validate(read_input(tmp_path)))
    assert message.startswith("book.xlsx [7B] row 7")
    assert "rows 2 of book.xlsx [7A] and 7 of book.xlsx [7B]" in message
    write_workbook(tmp_path / "book.xlsx", **sheets | {"7B": sheets["7B"].replace("Choice 3", "Spare")})
    assert '"Spare" is not among' in error(validate(read_input(tmp_path)))


@pytest.mark.slow
def test_namesakes_on_two_sheets_can_be_told_apart(tmp_path):
    other = SECOND | {"Ada": WISHES["Bo"]}
    sheets = {"7A": wide(HEADER, wishes=FIRST), "7B": wide(HEADER, wishes=other), "Clubs": offer()}
    write_workbook(tmp_path / "book.xlsx", **sheets)
    validated = answered(tmp_path, "All of these", '"Name" together')
    assert {"Ada 7A", "Ada 7B"} < set(rows(validated, "students", "student"))


@pytest.mark.slow
def test_a_late_file_may_have_other_headers(tmp_path):
    form = wide(f"Timestamp,{HEADER}", before=lambda n, name: [f"2026-09-14 08:1{n}", name], wishes=FIRST)
    write(tmp_path, {"form": form, "paper": wide("Pupil,1st,2nd,3rd", wishes=SECOND), "offer": offer()})
    assert understood(answered(tmp_path, "All of these")) == truth()


@pytest.mark.parametrize(("header", "answers"), [("Seats per session", []), slow("Session places", ["Yes"])])
def test_seats_may_be_for_each_slot(tmp_path, header, answers):
    choices = ",".join(f"Session {slot} choice {rank}" for slot in (1, 2) for rank in (1, 2, 3))
    form = wide(f"Name,{choices}", after=lambda n, name: WISHES[name][::-1])
    write(tmp_path, {"forms": form, "offer": offer(f"Workshop,{header}")})
    assert answered(tmp_path, *answers).settings.capacity_per == "slot"


def test_the_rows_of_a_turned_matrix_are_counted_as_the_file_has_them(tmp_path):
    header, body = matrix("Name").split("\n", 1)
    write(tmp_path, {"ranks": f"{header}\nPlaces,{','.join(map(str, SEATS.values()))}\n{body}"})
    assert outcomes(answered(tmp_path), "choices") == {"used": 12, "other": 1}


def test_seats_may_be_a_range(tmp_path):
    menu = offer("Angebot,Plätze", lambda course, seats: [course, f"1-{seats}"])
    validated = answered(write(tmp_path, {"forms": long("Name,Course,Rank"), "offer": menu}))
    assert rows(validated, "courses", "min_load", "capacity") == [(1, seats) for seats in SEATS.values()]


@pytest.mark.parametrize(
    "roster",
    ["student,together,size\nAda,owls,1\nDi,owls,two\nBo,,1", "student,priority\nAda,high\nBo,2\nCy,3"],
)
def test_a_bad_cell_in_a_named_table_is_an_error_and_no_reason_to_drop_it(tmp_path, roster):
    courses = offer("course,size_limit")
    inference = infer(write(tmp_path, {"choices": wide(HEADER), "courses": courses, "students": roster}))
    assert not inference.questions
    assert error(validate(inference.raw)).startswith("students.csv row")


def test_other_tables_go_by_the_header_that_the_choices_give_the_people(tmp_path):
    roster = lines("volunteer,demand,max hours", [[name, 3, 12 - n % 3] for n, name in enumerate(NAMES)])
    shifts = offer("shift,capacity,hours", lambda course, seats: [course, seats, 7 + NUMBER[course]])
    files = {"choices": long("volunteer,shift,rank"), "shifts": shifts, "volunteers": roster}
    validated = answered(write(tmp_path, files | {"busy": "volunteer,meets\nAda,Sat 09:00-12:00"}))
    assert set(rows(validated, "students", "demand")) == {3}
    assert rows(validated, "busy", "student") == ["Ada"]


@pytest.mark.parametrize(("header", "words"), [("Type", "name it part"), ("End Date", "a column weeks")])
def test_a_column_of_the_sections_that_looks_like_a_rule_gets_a_warning(tmp_path, header, words):
    sections = f"course,section,capacity,meets,{header}\nBio,1,3,Mon 09:00-10:00,x\n"
    assert words in warning(load(tmp_path, choices="student,course,rank\nAnn,Bio,1", sections=sections))


@pytest.mark.parametrize(
    ("lab", "words"),
    [("Mon 14:30-16:00", 'section "A" of "Bio": it overlaps "L1"'), ("Wed 7:00-9:30", "no AM or PM")],
)
def test_doubtful_times_of_sections_get_a_warning(tmp_path, lab, words):
    sections = "course,section,part,parent,capacity,meets\nBio,L1,lecture,,9,Mon 2:00-3:00 PM\n"
    sections += f"Bio,L2,lecture,,9,Tue 2:00-3:00 PM\nBio,A,lab,L1,9,{lab}\nBio,B,lab,L2,9,Thu 2:00-3:00 PM\n"
    assert words in warning(load(tmp_path, choices="student,course,rank\nAnn,Bio,1", sections=sections))


def test_a_name_may_stand_only_in_its_first_row(tmp_path):
    form = long("Name,Course,Rank", lambda name, course, rank: [name * (rank == 1), course, rank])
    assert understood(answered(write(tmp_path, {"forms": form, "offer": offer()}))) == truth()


def with_least(header, ids="course,capacity"):
    """The courses, of which only the first fills in the last column."""
    first = next(iter(SEATS))
    return offer(f"{ids},{header}", lambda course, seats: [course, seats, 2 if course == first else ""])


@pytest.mark.parametrize(
    "header",
    ["Min to run", slow("Min. no. of pupils"), slow("Minimum number"), slow("Mindestteilnehmerzahl")],
)
@pytest.mark.parametrize("is_named", [True, False])
def test_a_minimum_is_kept_however_few_courses_have_one(tmp_path, header, is_named):
    named = {"choices": long("student,course,rank"), "courses": with_least(header)}
    write(tmp_path, named if is_named else {"form": wide(HEADER), "list": with_least(header, "Club,Places")})
    assert answered(tmp_path).tables["courses"]["min_load"].to_list() == [2] + [0] * (len(SEATS) - 1)


@pytest.mark.parametrize(
    ("header", "answers", "least"),
    [
        ("Min age", (), 0),
        ("Min bar", ("Yes",), 2),
        ("Min bar", ("No",), 0),
        ("Laptops needed", (), 0),
        ("Pupils needed to go ahead", ("Yes",), 2),
        slow("Won't run with fewer than", ("Yes",), 2),
        slow("Viable number", ("Yes",), 2),
        slow("Smallest group", ("Yes",), 2),
        slow("Only runs if we get", ("Yes",), 2),
        slow("Numbers required", ("Yes",), 2),
    ],
)
def test_another_least_number_is_never_a_minimum_unasked(tmp_path, header, answers, least):
    write(tmp_path, {"form": wide(HEADER), "list": with_least(header, "Club,Places")})
    assert answered(tmp_path, *answers).tables["courses"]["min_load"].max() == least


def test_a_fixed_reading_warns_of_a_minimum_and_of_a_second_download(tmp_path):
    mapping = '[tables.choices]\nfile = "form.csv"\n[tables.courses]\nfile = "list.csv"\n'
    files = {
        "form": wide(HEADER),
        "form (1)": wide(HEADER),
        "list": with_least("Min to run"),
        "toml": mapping,
    }
    told = " ".join(said(validate(infer(write(tmp_path, files)).raw), "warning"))
    assert '"Min to run": This column looks like a rule about a minimum' in told
    assert 'form (1).csv: Not read, since "form.csv" is. If this copy is the newer one' in told


def test_a_first_choice_in_other_words_is_the_first_answer(tmp_path):
    header = "Name,Which would you most like to do?,What is your second choice?,And your third choice?"
    write(tmp_path, {"form": wide(header), "list": offer()})
    assert infer(tmp_path).questions[0].options[0].label == "Yes, before the others"
    assert understood(answered(tmp_path, "Yes, before")) == truth()


def test_seats_under_a_header_about_rooms_are_offered(tmp_path):
    write(tmp_path, {"form": wide(HEADER), "list": offer("Club,Room holds")})
    assert understood(answered(tmp_path, 'As under "Room holds"')) == truth()
