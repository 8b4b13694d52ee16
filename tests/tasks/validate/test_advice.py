"""Each message that gives a way out is followed, and the input is then valid and the message gone."""

import gzip

import pytest

from tests.tasks.read.folders import CHOICES, COURSES, UNITS, advice, load

SCHOOL = {"choices": CHOICES, "courses": COURSES}
TIMES = "worker,task,time\nW,T1,{}\nW,T2,{}\n"
SHOP = {"machines": "machine,speed\nM,1\n", "toml": 'time_unit = "hours"\n'}
JOBS = "job,work,release,due\nJ,1,{},{}\n"
RULES = "student,course,rule,slot\n"
SLOTS = "student,course,rank,slot\nS1,Art,1,am\nS1,Art,1,pm\nS1,Jazz,2,pm\n"


def school(**files):
    return SCHOOL | files


def with_column(header, *cells):
    lines = zip(COURSES.splitlines(), [header, *(cells * 3)], strict=False)
    return "".join(f"{line},{cell}\n" for line, cell in lines)


# Words of the message, and the input. Each key that the message names is set just as it is printed.
KEYS = {
    "could be": school(choices="ID,Email,Choice 1\n1,S1,Art\n"),
    "There is no column capacity": school(courses=COURSES.replace("capacity", "capcity")),
    "If it is min_load": school(courses=with_column("min_lod", 0)),
    "is the capacity. If this one is": school(courses=with_column("seats", 3)),
    "Which column names the student": school(choices="Who,Where,Choice 1\nS1,9B,Art\n"),
    "though it never repeats": school(choices="id,who,course,rank\n1,S1,Art,1\n2,S1,Jazz,2\n"),
    "a rank or a score": school(choices=CHOICES.replace("rank", "preference")),
    "both a rank and a score": school(choices="student,course,rank,score\nS1,Art,1,5\n"),
    "To match them": school(courses="Course code,Title,Seats\nA1,Art,2\nJ1,Jazz,1\nP1,Pottery,1\n"),
    "There is no table pools": school(courses=with_column("pool", "P")),
    "If 0 means not chosen": school(choices=CHOICES + "S2,Art,0\n"),
    "give the word a value": school(choices=CHOICES + "S2,Art,keen\n"),
    '"-" is not a number. If it means none': school(courses=with_column("min_load", "-")),
    "is not in courses.csv. If it means none": school(choices="student,Choice 1,Choice 2\nS1,Art,None\n"),
    "name of a group": {"options": "task,unit,dissatisfaction,group\nT,A,1,n/a\n", "units": UNITS},
    "If the column is something else": {"options": "task,A,B,Age\nT,1,2,30\n", "units": UNITS},
    "could be 1.234 or 1234": {"times": TIMES.format('"1,234"', 5)},
    "one number or a list": school(courses=with_column("max_capacity,overload_cost", '4,"10,25"')),
    "stands among plain numbers": {"times": TIMES.format("1:30", 5)},
    "the day or the month": SHOP | {"jobs": JOBS.format("03/04/2026", "05/06/2026")},
}

# Words of the message, the input, and the files once its advice has been followed by hand.
EDITS = {
    "straight quotes": (school(toml="kind = students"), {"toml": 'kind = "students"'}),
    "Save it as UTF-8": (
        school(toml='nouns = ["ученик", "курс"]'.encode("cp1251")),
        {"toml": 'nouns = ["ученик", "курс"]'},
    ),
    "is given twice": (school(toml="seed = 1\nSeed = 2"), {"toml": "seed = 1"}),
    'Did you mean "students"': (school(toml='kind = "studnets"'), {"toml": 'kind = "students"'}),
    'Did you mean "courses"': (school(toml="[tables.corses]"), {"toml": "[tables.courses]"}),
    "goes above the first": (
        school(toml="[tables.courses]\nmax_worst = 1"),
        {"toml": "max_worst = 1\n[tables.courses]"},
    ),
    "Each goes on the left": (
        school(toml='[tables.courses]\ncolumns = { ID = "course" }', courses=COURSES.replace("course", "ID")),
        {"toml": '[tables.courses]\ncolumns = { course = "ID" }'},
    ),
    "each word needs a number": (
        school(toml='[tables.choices]\nwords = { no = "never" }'),
        {"toml": '[tables.choices]\nwords = { yes = 2, no = "forbid" }'},
    ),
    'Did you mean "seed"': (school(toml="sead = 1"), {"toml": "seed = 1"}),
    "use the objective pareto": (school(toml="point = 1"), {"toml": 'point = 1\nobjective = "pareto"'}),
    "Make it longer": (school(toml="rank_costs = [0]"), {"toml": "rank_costs = [0, 3]"}),
    "Set encoding": (
        school(choices=CHOICES.replace("S2", "Пётр").encode("cp1251")),
        {"toml": '[tables.choices]\nencoding = "cp1251"'},
    ),
    "taken as the header": (
        school(choices="Year 9,Spring,Draft\n" + CHOICES),
        {"toml": "[tables.choices]\nheader_row = 2"},
    ),
    "not a whole gzip file": (
        school(choices=gzip.compress(CHOICES.encode())[:20]),
        {"choices": gzip.compress(CHOICES.encode())},
    ),
    "one object to each line": (
        {"times.jsonl": '{"worker": "W", "task": "T",\n"time": 1}\n'},
        {"times.jsonl": '{"worker": "W", "task": "T", "time": 1}\n'},
    ),
    "double the quotes": (
        school(choices=CHOICES + '"S "3,Art,1\n'),
        {"choices": CHOICES + '"S ""3",Art,1\n'},
    ),
    "Put quotes around a cell": ({"times": TIMES.format(1, "2,5")}, {"times": TIMES.format(1, '"2,5"')}),
    "Add a header above it": (school(choices=CHOICES.partition("\n")[2]), {"choices": CHOICES}),
    "If it is meant to be, delete it": (school(courses=COURSES + "Total,9\n"), {"courses": COURSES}),
    "Move it there": (
        school(choices="student,Choice 1,penalty\nS1,Art,5\n"),
        {"choices": "student,Choice 1\nS1,Art\n", "students": "student,penalty\nS1,5\n"},
    ),
    "write no in a column available": (
        {"times": TIMES.format(1, 2), "workers": "worker,absent\nW,yes\n"},
        {"workers": "worker,available\nW,no\n"},
    ),
    "If a blank means not available": (
        {"times": TIMES.format(1, 2), "workers": "worker,available\nW,yes\nV,\n"},
        {"workers": "worker,available\nW,yes\nV,no\n"},
    ),
    "has a gap": (
        school(courses=with_column("max_capacity,overload_cost", "4,10||40")),
        {"courses": with_column("max_capacity,overload_cost", "4,10|25|40")},
    ),
    "Write pin or forbid": (school(rules=RULES + "S1,Art,pni,\n"), {"rules": RULES + "S1,Art,pin,\n"}),
    "Write the number alone": (school(courses=COURSES.replace("2", "2 seats")), {"courses": COURSES}),
    "Use a larger unit": ({"times": TIMES.format("1e16", 1000)}, {"times": TIMES.format("1e13", 1)}),
    "Use fewer decimals": (
        {"times": TIMES.format("12345678901.123456", 1)},
        {"times": TIMES.format("12345678901.12", 1)},
    ),
    "leave the cell blank": ({"times": TIMES.format("NaN", 1)}, {"times": TIMES.format("", 1)}),
    "Export the ids as text": (
        school(choices=CHOICES.replace("S2", "2.02601E+11")),
        {"choices": CHOICES.replace("S2", "202601000017")},
    ),
    'Did you mean "Pottery"': (school(choices=CHOICES.replace("Pottery", "Potery")), {"choices": CHOICES}),
    "Add it there": (school(choices=CHOICES + "S2,Gym,2\n"), {"courses": COURSES + "Gym,1\n"}),
    "spell them alike": (school(choices=CHOICES.replace("S1,Jazz", "s1,Jazz")), {"choices": CHOICES}),
    "Keep one": (school(courses=COURSES + "Art,5\n"), {"courses": COURSES}),
    "The student is blank": (school(choices=CHOICES + ",Art,1\n"), {"choices": CHOICES + "S3,Art,1\n"}),
    "There is no column pool": (school(pools="pool,capacity\nP,1\n"), {"courses": with_column("pool", "P")}),
    "The slot is blank": (school(choices=SLOTS + "S2,Art,1,\n"), {"choices": SLOTS + "S2,Art,1,am\n"}),
    "A demand does not apply": (
        school(choices=SLOTS, students="student,demand\nS1,2\n"),
        {"students": "student,demand\nS1,\n"},
    ),
    "Add the pair there": (school(rules=RULES + "S2,Art,pin,\n"), {"choices": CHOICES + "S2,Art,2\n"}),
    "Delete a pin": (school(rules=RULES + "S1,Art,pin,\nS1,Jazz,pin,\n"), {"rules": RULES + "S1,Art,pin,\n"}),
    "Say which in a column slot": (
        school(choices=SLOTS, rules=RULES + "S1,Art,pin,\n"),
        {"rules": RULES + "S1,Art,pin,am\n"},
    ),
    "Correct it, or leave it blank": (
        school(rules=RULES + "S1,Art,pin,am\n"),
        {"rules": RULES + "S1,Art,pin,\n"},
    ),
    "needs a unit": (
        SHOP | {"jobs": JOBS.format("2026-01-30", "2026-01-31"), "toml": ""},
        {"toml": 'time_unit = "minutes"'},
    ),
    "they need no time_unit": (
        SHOP | {"jobs": JOBS.format(46000, 46001)},
        {"jobs": JOBS.format("2025-12-09", "2025-12-10")},
    ),
    "is not a date": (
        SHOP | {"jobs": JOBS.format("2026-01-30", "soon")},
        {"jobs": JOBS.format("2026-01-30", "2026-01-31 14:30")},
    ),
    "to all or to none": (
        SHOP | {"jobs": JOBS.format("2026-01-30 08:00Z", "2026-01-31 08:00")},
        {"jobs": JOBS.format("2026-01-30 08:00Z", "2026-01-31 08:00Z")},
    ),
    "raise base_cost": (
        {
            "agents": "agent,base_cost,rate,max_resource,resource_price\nA,2,1,2,1\n",
            "tasks": "task,weight\nT,1\n",
        },
        {"agents": "agent,base_cost,rate,max_resource,resource_price\nA,3,1,2,1\n"},
    ),
    "in a column section": (
        school(
            choices="student,Choice 1\nS1,Art\n",
            courses="course,meets,capacity\nArt,M 9-10,1\nArt,F 9-10,1\n",
        ),
        {"courses": "course,section,meets,capacity\nArt,1,M 9-10,1\nArt,2,F 9-10,1\n"},
    ),
    "add a column slot to choices": (
        school(courses=with_column("period", "am")),
        {"choices": SLOTS, "courses": COURSES},
    ),
    "add a forbid": (
        school(courses=with_column("eligible", "S1")),
        {"courses": COURSES, "rules": RULES + "S2,Art,forbid,\n"},
    ),
    "number the tiers": (
        school(students="student,seniority\nS1,9\nS2,2\n"),
        {"students": "student,priority\nS1,1\nS2,2\n"},
    ),
}


def saying(validated, words):
    return [finding.message for finding in validated.findings if words.lower() in finding.message.lower()]


def check_followed(validated, words):
    assert validated.is_valid, [str(finding) for finding in validated.findings]
    assert not saying(validated, words)


@pytest.mark.parametrize("words", KEYS)
def test_each_key_that_a_message_names_works(tmp_path, words):
    keys = advice(saying(load(tmp_path, KEYS[words]), words)[0])
    assert keys
    for key in keys:
        check_followed(load(tmp_path, toml=KEYS[words].get("toml", "") + key), words)


@pytest.mark.parametrize("words", EDITS)
def test_the_edit_that_a_message_asks_for_works(tmp_path, words):
    files, edited = EDITS[words]
    assert saying(load(tmp_path, files), words)
    check_followed(load(tmp_path, edited), words)
