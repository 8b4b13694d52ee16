"""Conflicts, repairs, causes and explanations under every rule, against an enumeration of the tables."""

import copy
import itertools
import random
import re
from functools import partial

import polars as pl
import pytest

from flows.frames import solve
from tasks import steps
from tasks.explain import explain
from tasks.read import from_frames
from tasks.repair import apply_repairs, repair
from tasks.validate import validate
from tests.counting import counting
from tests.instances.terms import FEATURES, Enumeration, as_frames, overlap, random_term
from tests.tables import solve_into

pytestmark = pytest.mark.slow

MOST_PLANS = 3_000  # combinations of timetables, so that an enumeration stays quick
PLENTY = 9


def some_term(seed, always=()):
    rng = random.Random(seed)
    return random_term(seed, {*always, *rng.sample([f for f in FEATURES if f != "priorities"], 6)})


def has_plan(term, settings):
    enumeration = Enumeration(term, settings)
    return any(map(enumeration.fits, itertools.product(*enumeration.timetables)))


def infeasible_terms(seeds):
    for seed in seeds:
        term, settings = some_term(seed)
        if not has_plan(term, settings):
            yield seed, term, settings


def only(term, people, rules, units=None):
    """The term in which only these people must be placed, under only these rules, named as in `blocking`."""
    term = copy.deepcopy(term)

    def keep(row, column, rule):
        if rule not in rules:
            row.pop(column, None)

    if "clash" not in rules:  # so the meetings go, and the busy times become forbids
        slots = {choice["slot"] for choice in term["choices"]}
        for busy, met, slot in itertools.product(term["busy"], term["meetings"], slots):
            if f"busy {busy['student']}" in rules and overlap(busy, met):
                ban = {"student": busy["student"], "slot": slot, "rule": "forbid", "is_busy": True}
                term["rules"].append(met | ban)
        term["meetings"] = []
    term["busy"] = [row for row in term["busy"] if f"busy {row['student']}" in rules]
    named = "{} {student}, {course}".format
    term["rules"] = [
        row
        for row in term["rules"]
        if "is_busy" in row or named("pins" if row["rule"] == "pin" else "rules", **row) in rules
    ]
    term["quotas"] *= any(rule.startswith(("quota", "ineligible")) for rule in rules)
    for row in term["students"]:
        row |= {} if row["student"] in people else {"min_demand": 0}
        keep(row, "together", "together t")
        keep(row, "apart", "apart a")
        keep(row, "min_credits", f"credits {row['student']}, least")
        keep(row, "max_credits", f"credits {row['student']}, most")
    for row in term["courses"] + term["sections"]:
        labels = units[row["course"], row.get("section")]
        if not any(f"min_load {label}" in rules for label in labels):
            row["min_load"] = 0
        if not any(f"size_limit {label}" in rules for label in labels):
            row["size_limit"] = 10 * PLENTY
    for row in term["pools"]:
        row["max_open"] = row["max_open"] if "max_open P" in rules else None
    return term


def with_seats_only_at(term, units, members):
    term = copy.deepcopy(term)
    for row in term["courses"] + term["sections"]:
        if not any(("unit", label) in members for label in units[row["course"], row.get("section")]):
            row |= {"capacity": PLENTY, "max_capacity": PLENTY}
    for row in term["pools"]:
        row["capacity"] = row["capacity"] if ("pool", "P") in members else 10 * PLENTY
    return term


def labels_of(results):
    labels = {}
    for label, course, section in results["sections"]["unit", "course", "section"].rows():
        labels.setdefault((course, section), []).append(label)
    return labels or {(unit, None): [unit] for unit in results["loads"]["unit"]}


def check_conflicts(seeds, cases):
    for _, term, settings in infeasible_terms(seeds):
        results = solve(as_frames(term), **settings, price_option="never")
        assert results.status == "infeasible" and results["blocking"].height
        units = labels_of(results)
        for block in results["blocking"].partition_by("block"):
            people, rules = (set(block.filter(role=role)["id"]) for role in ("task", "rule"))
            if block["shortfall"][0] is not None:
                cases["block"] += 1
                continue
            members = set(block["role", "id"].rows())
            conflict = with_seats_only_at(only(term, people, rules, units), units, members)
            assert not has_plan(conflict, settings), block["text"][0]
            if "capacity_per" not in settings:  # where one row of the term stands for several units
                assert all(has_plan(only(term, people, rules - {rule}, units), settings) for rule in rules)
            cases.update(["conflict", *{rule.split()[0] for rule in rules}])


def test_each_conflict_cannot_hold_and_can_without_any_one_of_its_rules():
    with counting(conflict=2) as cases:
        check_conflicts(range(8), cases)


def test_conflicts_under_mixes_of_rules():
    sorts = ("clash", "credits", "together", "apart", "quota", "size_limit", "min_load", "pins")
    with counting(conflict=30, block=8, **dict.fromkeys(sorts, 1)) as cases:
        check_conflicts(range(8, 90), cases)


def possible_changes(term, settings):
    """Each change as the name of its price, and a function that makes it in a copy of the term."""

    def edit(table, place, change, term):
        term[table][place] |= change(term[table][place])

    def seat(row):
        return {name: row[name] + 1 for name in ("capacity", "max_capacity") if name in row}

    def each(table, price, applies, change):
        return [(price, partial(edit, table, i, change)) for i, row in enumerate(term[table]) if applies(row)]

    def without(table, is_dropped, term):
        term[table] = [row for row in term[table] if not is_dropped(row)]

    def unlabel(column, term):
        for row in term["students"]:
            row.pop(column, None)

    def let_close(term):
        for row in term["courses"] + term["sections"]:
            row["can_close"] = True

    changes = each("pools", "seat", bool, seat) + each("pools", "rule", bool, lambda _: {"max_open": None})
    for table in ("courses", "sections"):
        changes += each(table, "seat", bool, seat)
        changes += each(
            table, "seat", lambda r: "size_limit" in r, lambda r: {"size_limit": r["size_limit"] + 1}
        )
        changes += each(
            table, "minimum", lambda r: r.get("min_load"), lambda r: {"min_load": r["min_load"] - 1}
        )
    for column in ("min_credits", "max_credits"):
        changes += each("students", "rule", lambda r, c=column: r.get(c), lambda _, c=column: {c: None})
    changes += [("rule", partial(unlabel, column)) for column in ("together", "apart")]
    changes += [
        ("rule", partial(without, t, row.__eq__)) for t in ("rules", "busy", "quotas") for row in term[t]
    ]
    changes.append(("close", let_close))
    offered = {(row["slot"], row["course"]) for row in term["choices"]}
    listed = {(row["student"], row["slot"], row["course"]) for row in term["choices"]}
    for person, (slot, course) in itertools.product(term["students"], sorted(offered, key=str)):
        if (person["student"], slot, course) not in listed:
            new = {"student": person["student"], "slot": slot, "course": course, "section": None, "rank": 4}
            changes.append(("option", lambda term, new=new: term["choices"].append(new)))
    return changes


def has_cheaper_repair(term, settings, prices, below):
    """Whether up to two changes that cost less give a full plan. They leave `min_demand` alone."""
    prices = prices | {"close": "never" if prices["minimum"] == "never" else prices["rule"]}
    changes = [
        (prices[name], make) for name, make in possible_changes(term, settings) if prices[name] != "never"
    ]
    for some in (*itertools.combinations(changes, 1), *itertools.combinations_with_replacement(changes, 2)):
        if sum(price for price, _ in some) < below:
            changed = copy.deepcopy(term)
            for _, make in some:
                make(changed)
            if has_plan(changed, settings):
                return True
    return False


def check_repairs(seeds, cases, folder):
    for seed, term, settings in infeasible_terms(seeds):
        rng = random.Random(seed)
        prices = {name: rng.choice([2, 3, 3, "never"]) for name in ("seat", "minimum", "rule", "option")}
        validated = validate(
            from_frames(as_frames(term)), settings | {f"price_{k}": v for k, v in prices.items()}
        )
        diagnosis = steps.diagnose(steps.solve(validated))
        repairs = diagnosis.tables["repairs"]
        assert not any("cut short" in note or "in time" in note for note in diagnosis.notes)
        if "capacity_per" not in settings and Enumeration(term, settings).size < MOST_PLANS / 20:
            assert not has_cheaper_repair(term, settings, prices, repairs["price"].sum() or 5), seed
            cases["cheapest"] += 1
        if repairs.height:
            assert steps.verify(steps.solve(apply_repairs(validated, repairs))).status == "optimal", seed
            cases.update(["works", *set(repairs["change"])])
        if repairs.height and seed % 4 == 0:
            written = repair(validated, folder / str(seed))
            assert written.is_solvable and written.changes == tuple(repairs["text"]), seed
            cases["written"] += 1


def test_each_repair_works_and_none_is_cheaper(tmp_path):
    with counting(works=2, cheapest=2) as cases:
        check_repairs(range(1, 8), cases, tmp_path)


def test_repairs_under_mixes_of_rules(tmp_path):
    sorts = ("raise_capacity", "lower_minimum", "raise_size_limit", "drop_rule", "drop_label", "allow")
    sorts += ("loosen_quota", "loosen_person")
    with counting(works=25, cheapest=25, written=5, **dict.fromkeys(sorts, 1)) as cases:
        check_repairs(range(8, 70), cases, tmp_path)


def is_open_despite(term, settings, row, results):
    """Whether the course can be taken if nothing is in its way but what its row of `unfilled` names."""
    term, student = copy.deepcopy(term), row["task"]
    term["busy"] *= "busy time" in row["text"]
    for each in term["students"]:
        each["max_credits"] = each["max_credits"] if "credit" in row["text"] else None
    wanted = {row["course"], *(row["clashes_with"] or "").split("|")} - {""}
    full, labels = (row["full"] or "").split("|"), labels_of(results)
    if "credit" in row["text"]:  # to which every course that the student has adds
        wanted |= set(results["assignments"].filter(task=student)["unit"].drop_nulls())
    timetables = dict(zip(("ann", "bo", "cy"), Enumeration(term, settings).timetables, strict=False))
    return any(
        {each.course for each in taken} == wanted
        and not any(labels[unit[:2]][0] in full for each in taken for unit in each.units)
        for taken in timetables[student]
    )


def check_causes(seeds, cases):
    for seed in seeds:
        term, settings = random_term(seed, ("parts", "meetings", "busy", "demand", "credits"))
        for row in term["students"]:
            row |= {"min_demand": 0, "min_credits": None}
        term["sections"] = [row | {"capacity": 1} for row in term["sections"] if row["config"] != "b"]
        term["choices"] = [row for row in term["choices"] if row["section"] != "z"]
        term["meetings"] = [row for row in term["meetings"] if row["section"] != "z"]
        results = solve(as_frames(term), **settings)
        assert results["unfilled"].height == results.run["unassigned"]
        timetables = dict(zip(("ann", "bo", "cy"), Enumeration(term, settings).timetables, strict=False))
        for student, course, cause in results["unfilled"]["task", "course", "cause"].rows():
            wanted = {course, *results["assignments"].filter(task=student)["unit"].drop_nulls()}
            fits = any({each.course for each in taken} == wanted for taken in timetables[student])
            assert fits == (cause == "seats"), seed
            cases[cause] += 1
        for row in results["unfilled"].iter_rows(named=True):
            assert not is_open_despite(term, settings, row, results), (seed, row)
        if gain := re.search(r"would fill at least (\d+) more", results.run["notes"] or ""):
            added, labels = dict(results["shortages"]["unit", "seats"].rows()), labels_of(results)
            for row in term["courses"] + term["sections"]:
                row["capacity"] += added.get(labels[row["course"], row.get("section")][0], 0)
            assert solve(as_frames(term)).run["assigned"] >= results.run["assigned"] + int(gain[1])
            cases["filled"] += 1


def test_seats_are_the_cause_exactly_if_the_course_fits_the_week():
    with counting(seats=3, filled=2) as cases:
        check_causes(range(6), cases)


def test_every_cause_of_an_unfilled_request():
    with counting(seats=10, clash=2, credits=1, filled=8) as cases:
        check_causes(range(6, 36), cases)


def is_kept(old, taken):
    return any(new[:2] == old[:2] and new.dissatisfaction <= old.dissatisfaction for new in taken)


def check_explanations(seeds, cases, folder):
    for seed in seeds:
        term, settings = random_term(
            seed, random.Random(seed).sample([f for f in FEATURES if f != "tiers"], 5)
        )
        enumeration = Enumeration(term, settings)
        if enumeration.size > MOST_PLANS or not (plans := enumeration.plans()):
            continue
        results = solve_into(folder / str(seed), as_frames(term), **settings, objective="total")

        def rank(plan, enumeration=enumeration):
            pairs = list(zip(enumeration.people, plan, strict=True))
            levels = [level for pair in pairs for level in enumeration.levels(*pair)]
            return -len(levels), sum(levels)

        has = set(results["assignments"].filter(task="ann")["unit"])
        for course in sorted({row["course"] for row in term["choices"] if row["student"] == "ann"} - has):
            text = "\n".join(explain(folder / str(seed), "ann", course))
            giving = [plan for plan in plans if any(each.course == course for each in plan[0])]
            answers = [answer for answer in text.split("Why not") if "The cheapest way" in answer]
            assert bool(answers) == bool(giving), text
            for answer in answers:
                slot = re.match(r".* in slot (\w+)", answer)
                kept = re.search(r"The cheapest way(?: that keeps (.*))?:", answer)[1] or ""
                held = enumeration.read(results["assignments"], results["enrolments"])[0]
                rivals = [
                    plan
                    for plan in giving
                    if any((each.course, each.slot) == (course, slot and slot[1]) for each in plan[0])
                    and all(is_kept(each, plan[0]) for each in held if each.course in kept)
                ]
                total = re.search(r"the total dissatisfaction from \d+ to (\d+)", answer)
                assert min(map(rank, rivals))[1] == (int(total[1]) if total else results.run["total"]), text
                cases["keeps"] += bool(kept)
            cases["possible" if giving else "impossible"] += 1


def test_an_explanation_gives_the_true_cost_or_says_that_there_is_no_way(tmp_path):
    with counting(possible=2) as cases:
        check_explanations(range(10), cases, tmp_path)


def test_explanations_under_every_rule(tmp_path):
    with counting(possible=10, impossible=3, keeps=1) as cases:
        check_explanations(range(10, 60), cases, tmp_path)


def as_tasks(term, rng):
    """The kind `tasks` for a term with one request each and no sections, with some options in a group."""
    frames, ids = as_frames(term), {"student": "task", "course": "unit"}
    frames = {name: frame.rename(ids, strict=False) for name, frame in frames.items()}
    options = frames.pop("choices").rename({"rank": "dissatisfaction"})
    groups = pl.Series([rng.choice(["g", "g", None]) for _ in range(options.height)], dtype=pl.String)
    renamed = {"units": frames.pop("courses"), "tasks": frames.pop("students")}
    return frames | renamed | {"options": options.with_columns(group=groups)}


def test_repairs_and_explanations_work_with_max_worst_and_groups(tmp_path):
    with counting(students=8, tasks=8, raise_limit=1, release_from_group=1, allow=2) as cases:
        for seed in range(36):
            rng = random.Random(seed)
            if seed % 2:
                term, settings = some_term(seed)
                tables, settings["unranked"] = as_frames(term), rng.choice([None, 3])
            else:
                term, settings = random_term(seed, ("together", "sizes", "quotas", "pins", "seats", "pools"))
                tables = as_tasks(term, rng)
            settings |= {"max_worst": rng.choice([1, 1, 2]) - seed % 2}
            settings |= {f"price_{name}": rng.choice([1, 4, 9]) for name in ("limit", "option", "release")}
            results = solve_into(tmp_path / str(seed), tables, **settings)
            assert explain(tmp_path / str(seed), "ann")[0].startswith("ann")
            if results.status == "infeasible":
                repaired = apply_repairs(validate(from_frames(tables), settings), results["repairs"])
                assert steps.verify(steps.solve(repaired)).status == "optimal", seed
                cases.update([results.run["kind"], *set(results["repairs"]["change"])])
