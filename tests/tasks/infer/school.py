"""One small school's wishes, to be written in many ways, and a user who tries every answer."""

import random

from tasks.infer import infer, merged
from tasks.infer.writing import write_config
from tasks.read import read_input
from tasks.validate import validate
from tests.tasks.read.folders import said

SEATS = {"Pottery": 4, "Jazz": 3, "Chess": 2, "Drama": 3, "Robots": 5}
NAMES = ["Ada", "Bo", "Cy", "Di", "Ed", "Flo", "Gus", "Hal", "Io", "Jo", "Kit", "Lu"]
NUMBER = {course: number for number, course in enumerate(SEATS, 1)}


def draw(seed, length=3):
    rng = random.Random(seed)
    return {name: rng.sample(list(SEATS), length) for name in NAMES}


WISHES, LAST_YEAR, FULL = draw(1), draw(2), draw(3, len(SEATS))


def lines(header, rows, separator=","):
    """A table as text. With `header` None it has none."""
    body = [
        separator.join(f'"{cell}"' if separator in str(cell) else str(cell) for cell in row) for row in rows
    ]
    return "\n".join([header] * (header is not None) + body) + "\n"


def wide(header, spell=str, before=lambda n, name: [name], after=lambda n, name: [], wishes=WISHES):
    rows = [
        [*before(n, name), *map(spell, own), *after(n, name)] for n, (name, own) in enumerate(wishes.items())
    ]
    return lines(header, rows)


def matrix(corner, head=str, cell=str, none="", before=lambda n, name: [name], wishes=WISHES):
    rows = [
        [*before(n, name), *(cell(own.index(course) + 1) if course in own else none for course in SEATS)]
        for n, (name, own) in enumerate(wishes.items())
    ]
    return lines(",".join([corner, *map(str, map(head, SEATS))]), rows)


def long(header, row=lambda name, course, rank: [name, course, rank]):
    return lines(
        header, [row(name, c, rank) for name, own in WISHES.items() for rank, c in enumerate(own, 1)]
    )


def offer(header="Angebot,Plätze", row=lambda course, seats: [course, seats]):
    return lines(header, [row(*pair) for pair in SEATS.items()])


def understood(validated):
    """The seats of each person's courses from best to worst, whatever the people and courses are called."""
    if not validated.is_valid or validated.kind != "students":
        return None
    courses = validated.tables["courses"]
    place = {
        course: (n, seats) for n, (course, seats) in enumerate(courses.select("course", "capacity").rows())
    }
    lists = {}
    for row in validated.tables["choices"].iter_rows(named=True):
        worth = row["rank"] if row["score"] is None else -row["score"]
        lists.setdefault(row["student"], []).append((worth, place[row["course"]]))
    return sorted([course for _, course in sorted(own)] for own in lists.values())


def truth(wishes=WISHES):
    return sorted([(NUMBER[course] - 1, SEATS[course]) for course in own] for own in wishes.values())


def endings(folder, answers=None, depth=0):
    """The number of answers and the validated input, for each way to answer every question."""
    inference = infer(folder, answers=answers)
    if not inference.questions:
        yield depth, validate(inference.raw)
        return
    assert depth < 4
    assert not validate(inference.raw).is_valid
    assert 2 <= len(inference.questions[0].options) <= 5
    for option in inference.questions[0].options:
        if option.config:
            yield from endings(folder, merged(answers or {}, option.config), depth + 1)


def answered(folder, *starts):
    """The input after answering with the options that start so, which its allot.toml must then repeat."""
    answers = {}
    for start in starts:
        options = infer(folder, answers=answers).questions[0].options
        answers = merged(answers, next(each.config for each in options if each.label.startswith(start)))
    inference = infer(folder, answers=answers)
    assert not inference.questions
    write_config(folder / "allot.toml", {"kind": inference.raw.kind} | inference.config, {})
    validated, again = validate(inference.raw), validate(read_input(folder))
    assert validated.is_valid, said(validated, "error")
    assert all(frame.equals(again.tables[name]) for name, frame in validated.tables.items())
    return validated
