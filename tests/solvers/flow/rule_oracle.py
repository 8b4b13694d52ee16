"""What each side rule means, said again in plain Python, and the plans that keep the rules."""

from collections import Counter
from fractions import Fraction

from solvers.flow.problem import NONE
from tests.solvers.flow import oracle


def _members(labels, members):
    return [[m for each, m in zip(labels, members, strict=True) if each == label] for label in set(labels)]


class _Seen:
    """One plan. Each method is named for a rule, and gives its shortfall, or None if the plan breaks it."""

    def __init__(self, problem, option):
        self.problem, self.used = problem, [o for o in option if o >= 0]
        self.seats = [
            (int(problem.person[task]), int(problem.slot[task]), int(problem.option_unit[o]), task)
            for task, o in enumerate(option)
            if o >= 0
        ]

    def units(self, person):
        return [unit for who, _, unit, _ in self.seats if who == person]

    def people(self, units):
        return [who for who, _, unit, _ in self.seats if unit in units]

    def together(self, rule):
        def week(person):
            return sorted((slot * rule.by_slot, unit) for who, slot, unit, _ in self.seats if who == person)

        return _kept(week(p) == week(team[0]) for team in _members(rule.label, rule.person) for p in team)

    def apart(self, rule):
        loads = (
            Counter(u for p in group for u in self.units(p)) for group in _members(rule.label, rule.person)
        )
        return _kept(count <= 1 for load in loads for count in load.values())

    def quotas(self, rule):
        for clause, trait in enumerate(rule.trait):
            if people := self.people(rule.scope_unit[rule.scope_clause == clause]):
                count, amount = sum(int(rule.has_trait[p, trait]) for p in people), int(rule.amount[clause])
                limit = (
                    Fraction(amount * len(people), int(rule.out_of[clause]))
                    if rule.out_of[clause]
                    else amount
                )
                if count < limit if rule.is_minimum[clause] else count > limit:
                    return None
        return 0

    def clashes(self, rule):
        crowds = (Counter(self.people(clique)) for clique in _members(rule.clique, rule.unit))
        return _kept(count <= 1 for crowd in crowds for count in crowd.values())

    def credits(self, rule):
        earned = [sum(rule.credits[unit] for unit in self.units(p)) for p in range(len(rule.least))]
        if any(most != NONE and own > most for own, most in zip(earned, rule.most, strict=True)):
            return None
        return sum(max(0, least - own) for own, least in zip(earned, rule.least, strict=True))

    def sizes(self, rule):
        return _kept(
            limit == NONE
            or sum(rule.size[o] for o in self.used if self.problem.option_unit[o] == unit) <= limit
            for unit, limit in enumerate(rule.limit)
        )

    def maxopen(self, rule):
        in_use = Counter(self.problem.unit_pool[unit] for unit in {unit for _, _, unit, _ in self.seats})
        return _kept(most == NONE or in_use[pool] <= most for pool, most in enumerate(rule.most))

    def busy(self, rule):
        return _kept(option not in self.used for option in rule.option)

    def pins(self, rule):
        pins = _members(rule.wanted_clause, rule.wanted)
        return None if self.busy(rule) is None else sum(not set(wanted) & set(self.used) for wanted in pins)

    def enrolment(self, rule):
        asked = Counter(
            (who, rule.course[unit]) for who, _, unit, task in self.seats if self.problem.is_request[task]
        )
        holds = [count == 1 for count in asked.values()]
        for who, slot, unit, _ in self.seats:
            own = [other for p, s, other, _ in self.seats if (p, s) == (who, slot)]
            parts = sorted(rule.part[other] for other in own if rule.config[other] == rule.config[unit])
            holds.append(parts == sorted(set(rule.part[rule.config == rule.config[unit]])))
            holds.append(rule.parent[unit] in (NONE, *own))
        return _kept(holds)


def _kept(conditions):
    return 0 if all(conditions) else None


def with_rules(plan):
    """The oracle's score with the rules' shortfall added, or None if the plan breaks a rule."""
    seen, shortfall = _Seen(plan.problem, plan.option), plan.shortfall
    for rule in plan.problem.side_rules:
        if (missed := getattr(seen, type(rule).__name__.lower())(rule)) is None:
            return None
        shortfall += missed
    return plan._replace(shortfall=shortfall)


def plans_that_keep_the_rules(problem):
    """Every full plan, or every partial plan if there is no full one."""
    for partial in (False, True):
        plans = filter(None, map(with_rules, oracle.all_plans(problem, partial)))
        if kept := [plan for plan in plans if partial or plan.is_full]:
            return kept
    raise AssertionError("leaving every task out is a partial plan")
