"""A generated university, as tables: five ranked requests a student, with alternates, and tight seats."""

import numpy as np
import polars as pl

REQUESTS, OWN_REQUESTS = 5, 3
"""A student's requests, and how many of them are in their own department. The rest are anywhere."""

STUDENTS_A_COURSE, COURSES_A_DEPARTMENT = 20, 40
LAB_SEATS = 24

_LECTURES = [("Mon Wed Fri", 60 * hour, 50) for hour in (8, 9, 9, 10, 10, 11, 11, 12, 13, 13, 14, 15, 16)]
_LECTURES += [("Tue Thu", start, 75) for start in (480, 570, 570, 660, 660, 750, 840, 840, 930)]
_LECTURES += [("Mon Wed", start, 75) for start in (840, 930)] + [(day, 1080, 170) for day in ("Tue", "Wed")]
_LABS = [(day, start, 170) for day in ("Mon", "Tue", "Wed", "Thu", "Fri") for start in (480, 690, 870)]
_LABS += [(day, 60 * hour, 50) for day in ("Tue", "Thu", "Fri") for hour in (9, 11, 13, 15, 16)]


def university(num_students: int, seed: int = 0, seats: float = 1.0) -> dict[str, pl.DataFrame]:
    """Make the tables `choices` and `sections`, to be solved with `min_demand = 0`.

    Each request is a slot, with a first choice and one or two alternates from the same department. There are
    `seats` seats for each first choice in all, but a course may have a third too few or too many. A third of
    the courses have labs, which belong to a lecture in half of those, and a tenth run for half the term.
    """
    rng = np.random.default_rng(seed)
    departments = max(3, num_students // (STUDENTS_A_COURSE * COURSES_A_DEPARTMENT))
    choices = _choices(rng, num_students, departments)
    first_choices = choices.filter(rank=1)["course"].to_numpy()
    wanted = np.bincount(first_choices, minlength=departments * COURSES_A_DEPARTMENT)
    planned = np.maximum(wanted * seats * rng.uniform(2 / 3, 4 / 3, len(wanted)), 5).round().astype(int)
    sections = [row for course, size in enumerate(planned.tolist()) for row in _sections(rng, course, size)]
    names = pl.format("s{}", "student").alias("student"), pl.format("c{}", "course").alias("course")
    return {
        "choices": choices.with_columns(names),
        "sections": pl.DataFrame(sections, infer_schema_length=None),
    }


def _choices(rng: np.random.Generator, num_students: int, departments: int) -> pl.DataFrame:
    def draw(size: int, exponent: float, shape: tuple[int, ...]) -> np.ndarray:
        weight = np.arange(1, size + 1) ** -exponent
        return rng.choice(size, shape, p=weight / weight.sum())

    department = draw(departments, 0.4, (num_students, REQUESTS))
    department[:, :OWN_REQUESTS] = department[:, :1]
    course = np.zeros((num_students, REQUESTS, 3), np.int64)
    for rank in range(3):
        for slot in range(REQUESTS):
            rows = np.arange(num_students)
            while len(rows):  # nobody lists a course twice
                number = 1 + department[rows, slot] * COURSES_A_DEPARTMENT
                course[rows, slot, rank] = drawn = number + draw(COURSES_A_DEPARTMENT, 0.8, rows.shape)
                rows = rows[(course[rows] == drawn[:, None, None]).sum(axis=(1, 2)) > 1]
    is_listed = np.ones(course.shape, np.bool_)
    is_listed[:, :, 2] = rng.random((num_students, REQUESTS)) < 0.3
    student, slot, rank = np.nonzero(is_listed)
    return pl.DataFrame(
        {"student": student, "slot": slot + 1, "course": course[is_listed] - 1, "rank": rank + 1}
    )


def _sections(rng: np.random.Generator, course: int, seats: int) -> list[dict[str, object]]:
    has_labs, has_parents = rng.random() < 1 / 3, rng.random() < 0.5
    weeks = str(rng.choice(["1-14", "1-7", "8-14"], p=[0.9, 0.05, 0.05]))
    room = int(rng.choice([120, 240] if has_labs or seats > 600 else [30, 45, 80, 150]))
    rows: list[dict[str, object]] = []

    def add(
        part: str, total: int, most: int, times: list[tuple[str, int, int]], parent: object = None
    ) -> None:
        number = -(-total // most)
        for index in range(number):
            days, start, minutes = times[rng.integers(len(times))]
            row = {
                "course": f"c{course}",
                "section": f"c{course}-{len(rows) + 1}",
                "part": part,
                "parent": parent,
            }
            row |= {"capacity": (total + index) // number, "days": days, "weeks": weeks}
            rows.append(row | {"start": _clock(start), "end": _clock(start + minutes)})

    add("lecture", seats, room, _LECTURES)
    if has_labs:
        for parent, total in (
            [(row["section"], row["capacity"]) for row in rows] if has_parents else [(None, seats)]
        ):
            add("lab", total, LAB_SEATS, _LABS, parent)
    return rows


def _clock(minutes: int) -> str:
    return f"{minutes // 60:02}:{minutes % 60:02}"
