"""Tiny random terms that mix every rule, as tables, and all their plans by enumeration in plain Python."""

import itertools
import math
import random
from collections import Counter
from typing import NamedTuple

import polars as pl

FEATURES = (
    "sections",
    "parts",
    "meetings",
    "busy",
    "slots",
    "demand",
    "min_demand",
    "credits",
    "seats",
    "pools",
)
FEATURES += ("pins", "penalty", "together", "apart", "quotas", "sizes", "priorities", "tiers")
DAYS = ("Mon", "Wed", "Mon Wed")


class Taken(NamedTuple):
    """A placed request. Each of `units` is a (course, section, slot) that has seats."""

    slot: str | None
    course: str
    units: tuple
    dissatisfaction: int
    cost: int


def random_term(seed, features):
    """The rows of each table, and the settings."""
    rng, has = random.Random(seed), set(features).__contains__
    people, names = ["ann", "bo", "cy"][: rng.randint(2, 3)], ["Art", "Bio", "Cad"][: rng.randint(2, 3)]
    slots = ["am", "pm"] if has("slots") else [None]
    term, settings = {name: [] for name in _TABLES}, {}

    def seats():
        row = {"capacity": rng.randint(1, 3)}
        if has("seats"):
            row |= {"max_capacity": row["capacity"] + rng.randint(0, 1), "overload_cost": rng.randint(0, 2)}
            row |= {
                "min_load": min(row["capacity"], rng.choice([0, 0, 1, 2])),
                "can_close": rng.random() < 0.7,
            }
        if has("sizes"):
            row["size_limit"] = rng.randint(2, 5)
        return row | ({"pool": "P"} if has("pools") and rng.random() < 0.6 else {})

    for course in names:
        credits = {"credits": rng.randint(1, 3)} if has("credits") else {}
        if has("parts") and rng.random() < 0.6:
            own = [("L1", "lecture", None, "a"), ("x", "lab", rng.choice([None, "L1"]), "a")]
            own += rng.sample(
                [("y", "lab", None, "a"), ("L2", "lecture", None, "a"), ("z", "web", None, "b")], 2
            )
        else:
            own = [
                (name, None, None, None)
                for name in "12"[: rng.randint(1, 2) * (has("sections") or has("parts"))]
            ]
        for values in own:
            row = dict(zip(("section", "part", "parent", "config"), values, strict=True))
            term["sections"].append({"course": course} | row | seats() | credits)
        if not own:
            term["courses"].append({"course": course} | seats() | credits)
        for section in [values[0] for values in own] or [None]:
            if (has("meetings") or has("busy")) and rng.random() < 0.8:
                term["meetings"].append({"course": course, "section": section} | _time(rng))
    if has("slots") and not term["sections"] and rng.random() < 0.5:
        settings["capacity_per"] = "slot"
    if any("pool" in row for row in term["courses"] + term["sections"]):
        term["pools"].append(
            {"pool": "P", "capacity": rng.randint(2, 6), "max_open": rng.choice([None, 1, 2])}
        )

    team, demand = rng.sample(people, 2) * has("together"), rng.randint(1, 2)
    for index, student in enumerate(people):
        row = {"student": student, "year": "12"[index % 2]}
        if has("demand") and not has("slots"):
            row["demand"] = demand if student in team else rng.randint(1, 2)
        if has("penalty") and rng.random() < 0.5:
            row["penalty"] = rng.randint(0, 3)
        elif has("min_demand"):
            row["min_demand"] = rng.choice([0, 0, 1])
        if has("credits"):
            row |= {"min_credits": rng.choice([None, None, 1, 2]), "max_credits": rng.choice([None, 3, 4])}
        row |= {"together": "t"} if student in team else {}
        row |= {"apart": "a"} if has("apart") and index != 1 + (len(people) == 2) else {}
        row |= {"size": rng.randint(1, 3)} if has("sizes") else {}
        row |= {"priority": rng.choice([1, 2, None])} if has("tiers") else {}
        term["students"].append(row)
        for slot in slots:
            for course in rng.sample(names, rng.randint(row.get("demand", 1), len(names))):
                own = [each["section"] for each in term["sections"] if each["course"] == course]
                section = rng.choice(own) if own and rng.random() < 0.15 else None
                choice = {"student": student, "slot": slot, "course": course, "section": section}
                term["choices"].append(choice | {"rank": rng.randint(1, 3)})
        if has("busy") and rng.random() < 0.5:
            term["busy"].append({"student": student} | _time(rng))
        if has("pins") and rng.random() < 0.6:
            choice = rng.choice([each for each in term["choices"] if each["student"] == student])
            own = [each["section"] for each in term["sections"] if each["course"] == choice["course"]]
            section = choice["section"] or rng.choice([None, *own])
            rule = {
                "student": student,
                "course": choice["course"],
                "slot": choice["slot"],
                "section": section,
            }
            term["rules"].append(rule | {"rule": rng.choice(["pin", "pin", "forbid"])})
        if has("priorities"):
            term["priorities"] += [
                {"course": c, "student": student, "rank": rng.randint(1, 3)} for c in names
            ]
    if has("quotas"):
        bound = rng.choice([{"min": "1"}, {"max": "1"}, {"max": "0"}, {"min": "50%"}, {"max": "50%"}])
        term["quotas"].append({"unit": rng.choice([None, *names]), "column": "year", "value": "1"} | bound)
    return term, settings


_TABLES = (
    "choices",
    "courses",
    "sections",
    "meetings",
    "busy",
    "students",
    "pools",
    "rules",
    "quotas",
    "priorities",
)


def _time(rng):
    start = rng.randint(13, 16)
    weeks = rng.choice([None, None, "1-2", "2|4", "3"])
    return {
        "days": rng.choice(DAYS),
        "start": f"{start}:00",
        "end": f"{start + rng.randint(1, 2)}:00",
        "weeks": weeks,
    }


def as_frames(term):
    frames = {name: pl.DataFrame(rows, infer_schema_length=None) for name, rows in term.items() if rows}
    return {name: frame.select(c for c in frame if c.count()) for name, frame in frames.items()}


class Enumeration:
    """Every full plan of a term. A plan has, for each student in turn, the set of what they take."""

    def __init__(self, term, settings):
        self.term, self.people = term, term["students"]
        self.slots = sorted({choice["slot"] for choice in term["choices"]}, key=str)
        self.units = {}
        for row in term["courses"] + term["sections"]:
            chosen = {each["slot"] for each in term["choices"] if each["course"] == row["course"]}
            for slot in (settings.get("capacity_per") and chosen) or [None]:
                self.units[row["course"], row.get("section"), slot] = row
        self.timetables = [list(self._timetables_of(person)) for person in self.people]
        self.size = math.prod(map(len, self.timetables))

    def plans(self):
        return [plan for plan in itertools.product(*self.timetables) if self.fits(plan)]

    def read(self, assignments, enrolments):
        """The plan that these rows of the results stand for."""
        plan = []
        for person in self.people:
            taken = set()
            for slot, course in (
                assignments.filter(task=person["student"]).drop_nulls("unit")["slot", "unit"].rows()
            ):
                sections = set(enrolments.filter(task=person["student"], course=course)["section"]) or {None}
                ways = self._ways(person["student"], slot)
                [way] = [w for w in ways if w.course == course and {unit[1] for unit in w.units} == sections]
                taken.add(way)
            plan.append(frozenset(taken))
        return tuple(plan)

    def wanted(self, person):
        return len(self.slots) * person.get("demand", 1)

    def levels(self, person, taken):
        rejected = [person["penalty"]] * (self.wanted(person) - len(taken)) if "penalty" in person else []
        return [each.dissatisfaction for each in taken] + rejected

    def overload_cost(self, plan):
        loads = Counter(unit for taken in plan for each in taken for unit in each.units)
        return sum(
            max(0, loads[unit] - row["capacity"]) * row.get("overload_cost", 0)
            for unit, row in self.units.items()
        )

    def _ways(self, student, slot):
        for choice in self.term["choices"]:
            if (choice["student"], choice["slot"]) != (student, slot):
                continue
            course = choice["course"]
            own = {
                unit: row for unit, row in self.units.items() if unit[0] == course and unit[2] in (None, slot)
            }
            cost = sum(
                row["rank"] - 1
                for row in self.term["priorities"]
                if (row["course"], row["student"]) == (course, student)
            )
            for config in {row.get("config") for row in own.values()}:
                parts = {}
                for unit, row in own.items():
                    if row.get("config") == config:
                        parts.setdefault(row.get("part"), []).append(unit)
                for units in itertools.product(*parts.values()):
                    sections = {None, *(unit[1] for unit in units)}
                    if {choice["section"], *(own[unit].get("parent") for unit in units)} <= sections:
                        yield Taken(slot, course, units, choice["rank"] - 1, cost)

    def _timetables_of(self, person):
        student, seen = person["student"], set()
        lists = [[None, *self._ways(student, slot)] for slot in self.slots] * person.get("demand", 1)
        for picks in itertools.product(*lists):
            taken = [pick for pick in picks if pick]
            least = 0 if "penalty" in person else person.get("min_demand", len(picks))
            if len({each.course for each in taken}) == len(taken) >= least and frozenset(taken) not in seen:
                seen.add(frozenset(taken))
                if self._suits(person, taken):
                    yield frozenset(taken)

    def _suits(self, person, taken):
        units, student = [unit for each in taken for unit in each.units], person["student"]
        times = [
            row
            for row in self.term["meetings"]
            for unit in units
            if (row["course"], row["section"]) == unit[:2]
        ]
        busy = [row for row in self.term["busy"] if row["student"] == student]
        if any(
            overlap(*pair) for pair in [*itertools.combinations(times, 2), *itertools.product(times, busy)]
        ):
            return False
        credits = sum(self.units[unit].get("credits", 0) for unit in units)
        if not (person.get("min_credits") or 0) <= credits <= (person.get("max_credits") or credits):
            return False
        for rule in self.term["rules"]:
            has = any(
                (each.course, each.slot) == (rule["course"], rule["slot"])
                and rule["section"] in (None, unit[1])
                for each in taken
                for unit in each.units
            )
            if rule["student"] == student and has != (rule["rule"] == "pin"):
                return False
        return True

    def fits(self, plan):
        members = {unit: [] for unit in self.units}
        for person, taken in zip(self.people, plan, strict=True):
            for unit in (unit for each in taken for unit in each.units):
                members[unit].append(person)
        for unit, row in self.units.items():
            inside = members[unit]
            if (
                len(inside) > row.get("max_capacity", row["capacity"])
                or sum("apart" in p for p in inside) > 1
            ):
                return False
            if len(inside) < row.get("min_load", 0) and (inside or not row["can_close"]):
                return False
            if sum(person.get("size", 0) for person in inside) > row.get("size_limit", 0):
                return False
        loads = [len(members[unit]) for unit, row in self.units.items() if "pool" in row and members[unit]]
        if any(
            sum(loads) > pool["capacity"] or len(loads) > (pool["max_open"] or 9)
            for pool in self.term["pools"]
        ):
            return False
        places = {
            frozenset((None if self.term["sections"] else each.slot, each.units) for each in taken)
            for person, taken in zip(self.people, plan, strict=True)
            if "together" in person
        }
        return len(places) < 2 and all(_meets_quota(quota, members) for quota in self.term["quotas"])


def overlap(one, other):
    def weeks(row):
        return {None: {1, 2, 3, 4}, "1-2": {1, 2}, "2|4": {2, 4}, "3": {3}}[row["weeks"]]

    share_a_day = set(one["days"].split()) & set(other["days"].split()) and weeks(one) & weeks(other)
    return share_a_day and one["start"] < other["end"] and other["start"] < one["end"]


def _meets_quota(quota, members):
    places = {}
    for unit, inside in members.items():
        if quota["unit"] in (None, unit[0]):
            place = (unit[0], unit[2]) if quota["unit"] else unit
            places.setdefault(place, {}).update({person["student"]: person["year"] for person in inside})
    for years in filter(None, places.values()):
        [(name, text)] = [(name, quota[name]) for name in ("min", "max") if name in quota]
        bound, number = len(years) / 2 if text == "50%" else int(text), list(years.values()).count("1")
        if number < bound if name == "min" else number > bound:
            return False
    return True
