"""The small true instance behind a messy folder, and its optimum by HiGHS."""

import unicodedata
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from tests.instances.messy_words import FIRST_NAMES, LAST_NAMES, TEACHERS


@dataclass(frozen=True)
class Person:
    first: str
    last: str
    email: str
    number: str

    @property
    def name(self):
        return f"{self.first} {self.last}"


@dataclass(frozen=True)
class Course:
    title: str
    code: str
    seats: int
    teacher: str
    period: str | None


@dataclass
class Truth:
    people: list[Person]
    courses: list[Course]
    periods: list[str | None]
    scale: str  # "ranks"; "ratings", which may tie; or "points", which are ranks counted downwards
    length: int  # of a full list
    answers: dict[Person, dict[Course, int]]
    limits: dict[str, int]  # of each teacher, if they have any
    optimum: int | None = None

    def costs(self):
        """The dissatisfaction of each allowed pair of person and course."""
        values = {(who, course): v for who, answer in self.answers.items() for course, v in answer.items()}
        top = max(values.values())
        return {pair: value - 1 if self.scale == "ranks" else top - value for pair, value in values.items()}


def draw_people(rng, count, has_namesakes=False):
    names = [(first, last) for first in FIRST_NAMES.split("|") for last in LAST_NAMES.split("|")]
    names = rng.sample(names, count)
    if has_namesakes:
        names[rng.randrange(1, count)] = names[0]
    pattern = rng.choice(["{}", "{}", "s{}", "00{}", "2026-{}"])
    numbers = [pattern.format(number) for number in rng.sample(range(10_000, 99_999), count)]
    if rng.random() < 0.2:
        pattern = rng.choice(["{}", "S{:03}"])
        numbers = [pattern.format(number) for number in range(1, count + 1)]
    people = []
    for index, ((first, last), number) in enumerate(zip(names, numbers, strict=True)):
        user = "".join(filter(str.isalpha, unicodedata.normalize("NFD", first[0] + last))).lower()
        people.append(Person(first, last, f"{user}{index + 11}@school.example", number))
    rng.shuffle(people)
    return people


def draw_answer(rng, truth, length):
    """What one person says, in each period. The earlier courses are the more popular."""
    answer = {}
    for period in truth.periods:
        offered = [course for course in truth.courses if course.period == period]
        appeal = {course: rng.random() ** (1 + index / 2) for index, course in enumerate(offered)}
        for place, course in enumerate(sorted(offered, key=appeal.get, reverse=True)[:length]):
            rating = 1 + int(appeal[course] * 5)
            answer[course] = {"ranks": place + 1, "points": truth.length - place, "ratings": rating}[
                truth.scale
            ]
    return answer


def draw_truth(rng, subjects, periods, scale, *, lists_all, has_namesakes, has_limits):
    """Draw instances until one has a full plan. Seats are scarce, so that a misreading shows."""
    people = draw_people(rng, rng.randint(10, 60), has_namesakes)
    while True:
        offered = rng.randint(4, len(subjects) // len(periods))
        pattern, start = rng.choice([("{}", 1), ("{}", 101), ("P{:02}", 1), ("WS-{}", 1), ("EL{}", 201)])
        teachers = rng.sample(TEACHERS.split("|"), max(2, offered // 2) if has_limits else 8)
        mean = len(people) / offered * rng.uniform(1.1, 1.5)
        spread = rng.choice([0, 0.4, 0.4, 0.4])
        courses = [
            Course(
                title,
                pattern.format(start + index),
                max(1, round(mean * rng.uniform(1 - spread, 1 + spread))),
                teachers[index % len(teachers)],
                periods[index // offered],
            )
            for index, title in enumerate(rng.sample(subjects, offered * len(periods)))
        ]
        limits = {
            teacher: max(
                1, round(rng.uniform(0.7, 1) * sum(c.seats for c in courses if c.teacher == teacher))
            )
            for teacher in (teachers if has_limits else [])
        }
        length = offered if lists_all else min(offered, rng.choice([3, 3, 3, 4, 5]))
        truth = Truth(people, courses, periods, scale, length, {}, limits)
        short_share = 0.2 if not lists_all and rng.random() < 0.3 else 0
        for person in people:
            truth.answers[person] = draw_answer(rng, truth, length - (rng.random() < short_share))
        truth.optimum = least_total(truth)
        if truth.optimum is not None:
            rng.shuffle(courses)
            courses.sort(key=lambda course: periods.index(course.period))
            if rng.random() < 0.8:
                courses.sort(key=lambda course: (len(course.code), course.code))
            return truth


def least_total(truth):
    """The least total dissatisfaction of a full plan, or None if there is none."""
    costs = truth.costs()
    rows, ranges = defaultdict(lambda: np.zeros(len(costs))), {}
    for index, (person, course) in enumerate(costs):
        members = {(person, course.period): (1, 1), course: (0, course.seats)}
        if truth.limits:
            members[course.teacher] = (0, truth.limits[course.teacher])
        ranges |= members
        for key in members:
            rows[key][index] = 1
    lower, upper = np.array([ranges[key] for key in rows]).T
    result = milp(
        list(costs.values()),
        constraints=LinearConstraint(np.array(list(rows.values())), lower, upper),
        integrality=1,
        bounds=Bounds(0, 1),
        options={"mip_rel_gap": 0},
    )
    return round(result.fun) if result.success else None
