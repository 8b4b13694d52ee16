import datetime as dt

import pytest

from tests.tasks.read.folders import UNITS, error, load, rows, said, students, warning


def times(folder, *cells, separator=",", mapping="", header="time"):
    lines = [
        ("worker", "task", header),
        *(("W", f"T{place}", f'"{cell}"') for place, cell in enumerate(cells)),
    ]
    text = "".join(separator.join(line) + "\n" for line in lines)
    return load(folder, times=text, toml=f"[tables.times]\n{mapping}")


@pytest.mark.parametrize(
    ("cells", "separator", "numbers"),
    [
        (["1.5", " 2 ", "+3", "1E+03", ".5", "-0"], ",", [1.5, 2, 3, 1000, 0.5, 0]),
        (["1.234"], ",", [1.234]),
        (["1,5", "0,125", "1,234", "2.500"], ";", [1.5, 0.125, 1.234, 2500]),
        (["1,234.5", "1,234", "1,000,000"], ",", [1234.5, 1234, 1e6]),
        (["1.234,5", "1.000.000"], ";", [1234.5, 1e6]),
        (["1\u00a0234,5", "1 234", "12'345.5", "1 234,567"], ";", [1234.5, 1234, 12345.5, 1234.567]),
        (["2.5", "1.234"], ";", [2.5, 1.234]),
        (["$12", "3,50 €", "\uff11\uff12"], ",", [12, 3.5, 12]),
        (["0.30000000000000004", "999999999999999"], ",", [0.3, 999999999999999]),
        (["1:30", "0:05:30", "26:00", "0", "1h30", "45 min"], ",", [90, 5.5, 1560, 0, 90, 45]),
    ],
)
def test_numbers_are_read_as_people_write_them(tmp_path, cells, separator, numbers):
    validated = times(tmp_path, *cells, separator=separator)
    assert rows(validated, "times", "time") == numbers
    assert not validated.findings


@pytest.mark.parametrize(
    ("cell", "separator", "by_point", "by_comma"),
    [("1,234", ",", 1234, 1.234), ("1.234", ";", 1.234, 1234), ("1,234", ";", 1234, 1.234)],
)
def test_a_number_that_could_be_two_is_asked_about(tmp_path, cell, separator, by_point, by_comma):
    assert "could be 1.234 or 1234" in error(times(tmp_path, cell, "7", separator=separator))
    for mark, number in ((".", by_point), (",", by_comma)):
        told = times(tmp_path, cell, separator=separator, mapping=f'decimal = "{mark}"')
        assert rows(told, "times", "time") == [number]


def test_a_clock_time_among_plain_numbers_needs_their_unit(tmp_path):
    assert "time_unit" in error(times(tmp_path, "1:30", "2"))
    assert rows(times(tmp_path, "1:30", "2", mapping='time_unit = "hours"'), "times", "time") == [1.5, 2]
    assert rows(times(tmp_path, "1:30", "2", header="Duration (min)"), "times", "time") == [90, 2]
    assert rows(times(tmp_path, "1:30", "2", header="seconds"), "times", "time") == [90, 2]


@pytest.mark.parametrize(
    "cell",
    [
        "NaN",
        "-5",
        "-inf",
        "n/a",
        "#REF!",
        "about 5",
        "5%",
        "1:75",
        "1,2,3",
        "1e999",
        "10²",
        "999999999999999.01",
    ],
)
def test_a_cell_that_is_no_time_is_an_error_that_names_it(tmp_path, cell):
    (finding,) = times(tmp_path, "1", cell).findings
    assert (finding.severity, finding.file, finding.row, finding.column) == ("error", "times.csv", 3, "time")
    assert finding.value == cell


def test_two_forced_pairs_of_two_to_the_62_are_refused_with_the_limit(tmp_path):
    messages = said(times(tmp_path, 2**62, 2**62), "error")
    assert len(messages) == 2
    assert all("the limit is 1,000,000,000,000,000" in message for message in messages)


def test_more_than_six_decimals_are_rounded_with_one_warning(tmp_path):
    validated = times(tmp_path, "0.004", "0.1234567", "0.3333333333")
    assert rows(validated, "times", "time") == [0.004, 0.123457, 0.333333]
    assert 'row 3, column "time": "0.1234567" was rounded' in warning(validated)


def test_blank_and_inf_are_no_pair_and_zero_is_one(tmp_path):
    validated = times(tmp_path, "0", "", "inf", " ", "Infinity")
    assert rows(validated, "times", "task", "time") == [("T0", 0)]
    assert rows(validated, "tasks", "task") == ["T0", "T1", "T2", "T3", "T4"]


def test_a_word_that_fills_many_cells_is_reported_once(tmp_path):
    assert "It stands in 50 cells." in error(times(tmp_path, *["-"] * 50))
    assert rows(times(tmp_path, "-", "2", mapping='blank = ["-"]'), "times", "time") == [2]


def units(folder, text):
    return load(folder, options="task,unit,dissatisfaction\nT,A,0\n", units=text)


@pytest.mark.parametrize(
    ("cell", "steps"),
    [
        ("", [0]),
        ("5", [5]),
        ("10|25|40", [10, 25, 40]),
        ("1; 2.5", [1, 2.5]),
        ("[1,2]", [1, 2]),
        ("1,5|2", [1.5, 2]),
    ],
)
def test_overload_costs_are_a_list(tmp_path, cell, steps):
    validated = units(tmp_path, f'unit,capacity,max_capacity,overload_cost\nA,1,4,"{cell}"\n')
    assert rows(validated, "units", "overload_cost") == [steps]


@pytest.mark.parametrize(
    ("column", "cell", "words"),
    [
        ("capacity", "-1", "below 0"),
        ("capacity", "NaN", "not a number"),
        ("capacity", "1.5", "not a whole number"),
        ("capacity", "1.000", "could be 1 or 1000"),
        ("min_load", "inf", "not finite"),
        ("capacity", "", "is blank"),
        ("max_capacity", "1", "below the capacity of 2"),
        ("min_load", "5", "above the most that fit, 4"),
        ("overload_cost", "25|10", "falls"),
        ("overload_cost", "-1|2", "negative"),
        ("overload_cost", "10,25", "one number or a list"),
        ("overload_cost", "1||2", "gap"),
        ("can_close", "maybe", "not yes or no"),
    ],
)
def test_each_fault_of_a_unit_names_its_cell(tmp_path, column, cell, words):
    cells = {"unit": "A", "capacity": "2", "max_capacity": "4", column: f'"{cell}"'}
    message = error(units(tmp_path, f"{','.join(cells)}\n{','.join(cells.values())}\n"))
    assert message.startswith(f'units.csv row 2, column "{column}"')
    assert words in message


def test_a_billion_seats_are_a_number_and_a_billion_courses_are_refused(tmp_path):
    validated = units(tmp_path, 'unit,capacity,max_capacity\nA,"1,000,000,000",2e9\nB,"1,200",\n')
    assert rows(validated, "units", "capacity", "max_capacity") == [(10**9, 2 * 10**9), (1200, 1200)]
    assert "above 1000" in error(students(tmp_path / "more", students="student,demand\nS1,1000000000\n"))


def test_flags_are_read_in_any_usual_spelling(tmp_path):
    cells = ["TRUE", "no", "", "1", "Faux", "absent"]
    workers = "worker,available\n" + "".join(f"W{place},{cell}\n" for place, cell in enumerate(cells))
    validated = load(tmp_path, times="worker,task,time\nW0,T,1\n", workers=workers)
    assert rows(validated, "workers", "available") == [True, False, True, True, False, False]
    assert "not yes or no" in error(load(tmp_path, workers="worker,available\nW0,x\n"))
    assert "A blank counts as yes" in warning(load(tmp_path, workers="worker,available\nW0,yes\nW1,\n"))


def test_a_dash_for_no_group_is_not_silently_a_group(tmp_path):
    tables = {"options": "task,unit,dissatisfaction,group\nT1,A,0,-\nT2,A,0,-\n", "units": UNITS}
    assert 'blank = ["-"]' in warning(load(tmp_path, tables))
    assert rows(load(tmp_path, toml='[tables.options]\nblank = ["-"]'), "options", "group") == [None, None]


@pytest.mark.parametrize(
    ("row", "is_valid"), [("2.1,3,0.7", False), ("0.300001,3,0.1", True), ("0.3,3,0.1", False)]
)
def test_an_agents_cost_stays_positive_exactly(tmp_path, row, is_valid):
    agents = f"agent,base_cost,rate,max_resource,resource_price\nA,{row},1\n"
    assert load(tmp_path, agents=agents, tasks="task,weight\nT,1\n").is_valid == is_valid


def jobs(folder, release, due, config='time_unit = "hours"', speed=1):
    text = f'job,work,release,due\nJ,0,"{release}","{due}"\n'
    return load(folder, jobs=text, machines=f"machine,speed\nM,{speed}\n", toml=config)


def test_release_and_due_may_be_negative_and_speed_may_not_be_zero(tmp_path):
    assert rows(jobs(tmp_path, -2, -1.5, ""), "jobs", "release", "due") == [(-2, -1.5)]
    assert rows(jobs(tmp_path, "8:00", "1:30 PM", ""), "jobs", "release", "due") == [(480, 810)]
    assert "speed must be above 0" in error(jobs(tmp_path, 0, 1, "", speed=0))


@pytest.mark.parametrize(
    ("release", "due"),
    [
        ("2026-03-04T08:30", "2026-03-14"),
        ("2026/3/4 8:30 AM", "2026/03/14 12:00 AM"),
        ("04/03/2026 08:30", "14/03/2026"),
        ("3/4/26 8:30", "3/14/26"),
        ("04.03.2026 08:30", "14.03.2026"),
        ("4 Mar 2026 08:30", "March 14, 2026"),
        ("2026-03-04 09:30+01:00", "2026-03-14T00:00Z"),
        ("2026/03/04 9:30:00 AM GMT+1", "2026/03/13 7:00 PM EST"),
    ],
)
def test_dates_are_read_in_any_usual_spelling(tmp_path, release, due):
    expected = (dt.datetime(2026, 3, 4, 8, 30), dt.datetime(2026, 3, 14))
    assert rows(jobs(tmp_path, release, due), "jobs", "release", "due") == [expected]


@pytest.mark.parametrize(
    ("release", "due", "words"),
    [
        ("03/04/2026", "04/04/2026", 'dates = "day-first"'),
        ("2026-03-04 08:00", "2026-03-04 09:00Z", "no time zone"),
        ("5", "2026-03-04", "not a date"),
        ("2026-13-04", "2026-03-04", "not a date"),
        ("March 2026", "2026-03-04", "not a date"),
    ],
)
def test_a_date_in_doubt_is_an_error(tmp_path, release, due, words):
    assert words in error(jobs(tmp_path, release, due))


def test_dates_take_their_order_and_unit_from_the_settings(tmp_path):
    config = 'time_unit = "days"\n[tables.jobs]\ndates = "month-first"'
    assert rows(jobs(tmp_path, "03/04/2026", "04/04/2026", config), "jobs", "release") == [
        dt.datetime(2026, 3, 4)
    ]
    assert "time_unit" in error(jobs(tmp_path, "2026-03-04", "2026-03-05", ""))
    assert "count of days" in warning(jobs(tmp_path, 46085.25, 46086, ""))
    assert "count of days" in error(jobs(tmp_path, 46085.25, 46086))


def test_a_group_typed_in_two_ways_is_mentioned(tmp_path):
    options = "task,unit,dissatisfaction,group\nT1,A,0,crane\nT2,A,0,crane.\n"
    assert '"crane." and "crane" are two ids' in warning(load(tmp_path, options=options, units=UNITS))
