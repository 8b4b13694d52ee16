"""Judges what the product makes of a messy folder, against the truth behind it."""

import datetime as dt
from collections import Counter, deque
from dataclasses import dataclass

from tasks import steps
from tasks.infer import infer, merged

MAX_QUESTIONS = 4
MAX_READINGS = 40
"""How many sets of answers are tried, the shortest first, before the questions count as a dead end."""


@dataclass(frozen=True)
class Verdict:
    name: str  # "right", "asked", "refused" or "wrong"
    detail: str = ""
    num_answers: int | None = None  # if asked: the fewest answers that lead to the right plan, if any do


def judge(messy, *, will_answer=True):
    """Take the steps of `allot solve`. If it asks, answer as someone would who knows the truth."""
    inference = infer(messy.path)
    if inference.questions:
        question = inference.questions[0]
        return Verdict("asked", question.text, _fewest_answers(messy, question) if will_answer else None)
    return _judge_reading(messy, inference)


def _fewest_answers(messy, question):
    waiting = deque((option.config, 1) for option in question.options if option.config)
    for _ in range(MAX_READINGS):
        if not waiting:
            break
        answers, count = waiting.popleft()
        inference = infer(messy.path, answers=answers)
        if not inference.questions:
            if _judge_reading(messy, inference).name == "right":
                return count
        elif count < MAX_QUESTIONS:
            options = inference.questions[0].options
            waiting.extend((merged(answers, option.config), count + 1) for option in options if option.config)
    return None


def _judge_reading(messy, inference):
    results = steps.plan(inference.raw, {}, steps.new_run("messy", dt.date(2026, 9, 1)))
    run = results["runs"].row(0, named=True)
    if run["status"] == "invalid":
        return Verdict("refused", results["findings"].filter(severity="error")["message"][0])
    if run["status"] != "optimal":
        return Verdict("wrong", f"the status is {run['status']}")
    fault = plan_fault(messy, results["assignments"].select("task", "unit").rows(), run["total"])
    return Verdict("wrong", fault) if fault else Verdict("right")


def plan_fault(messy, plan, total):
    """What is wrong with these pairs of ids and their stated total, or None if they are a true optimum."""
    truth = messy.truth
    labels = ["{title}", "{code}", "{code} - {title}", "{title} (max {seats})"]
    courses = {text.format(**vars(course)).lower(): course for course in truth.courses for text in labels}
    if unknown := [unit for _, unit in plan if str(unit).lower() not in courses]:
        return f"{unknown[0]} is no course"
    faults = [
        _pairs_fault(truth, [(naming[task.lower()], courses[unit.lower()]) for task, unit in plan], total)
        for naming in messy.namings
        if all(task.lower() in naming for task, _ in plan)
    ]
    if not faults:
        return f"ids such as {plan[0][0]} do not name the people"
    return faults[0] if all(faults) else None


def _pairs_fault(truth, pairs, total):
    costs = truth.costs()
    wanted = Counter((person, period) for person in truth.people for period in truth.periods)
    if Counter((person, course.period) for person, course in pairs) != wanted:
        return f"not everyone is placed once: {len(pairs)} places for {len(wanted)}"
    if any(pair not in costs for pair in pairs):
        return "someone has a course that they did not choose"
    if any(load > course.seats for course, load in Counter(course for _, course in pairs).items()):
        return "a course is over its seats"
    loads = Counter(course.teacher for _, course in pairs)
    if any(loads[teacher] > limit for teacher, limit in truth.limits.items()):
        return "a supervisor is over their limit"
    if not (true_total := sum(map(costs.get, pairs))) == total == truth.optimum:
        return f"the total is {true_total}, stated as {total:g}, and the optimum is {truth.optimum}"
    return None
