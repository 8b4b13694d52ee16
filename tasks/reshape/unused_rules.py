"""Warn of an unused column that looks like a rule, since the plan will not keep to it."""

import re
from typing import NamedTuple

from schemas.inputs import KINDS
from schemas.inputs.headers import tokens
from tasks.reshape.glossary import in_english
from tasks.reshape.state import TableState
from tasks.words import quoted


class Rule(NamedTuple):
    """A sort of rule, and what to do about it.

    `words` are looked for among a header's words. `subjects` are the ids whose tables may have the column.
    `advice` is by kind, and the rule means nothing to a kind that has none.
    """

    what: str
    words: str
    subjects: str
    advice: dict[str, str]


def _for(kinds: str, advice: str) -> dict[str, str]:
    return dict.fromkeys(kinds.split(), advice)


_CANNOT = "allotflow cannot keep to that yet"
_BY_HAND = f"{_CANNOT}, so check the plan against it."
_DELETE = "Every row is read. Delete those that should not count."
_WITH_RULES = "students tasks workers"

RULES = (
    Rule(
        "who must be kept apart",
        "apart|avoid|separate|not with|conflicts?|incompatible",
        "student task",
        _for("students workers", f"{_CANNOT}. Forbid one of them the other's place, in a table rules.")
        | _for("tasks", "To use it, give their options one label in the column group of options."),
    ),
    Rule(
        "who must stay together",
        "teams?|team ?mates?|together|partners?|budd(y|ies)|friends?|siblings?|work with|paired|"
        "^group( id| name)?$",
        "student task",
        _for(_WITH_RULES, f"{_CANNOT}. Pin them to one place in a table rules, or give each team one row."),
    ),
    Rule(
        "who comes first",
        "priority|priorities|tier|seniority|urgen(t|cy)",
        "student task job",
        _for(
            "students tasks",
            f"{_CANNOT}. To decide who is left out first, give them a lower penalty in the table {{kind}}.",
        )
        | _for("workers", f"{_CANNOT}. Take out the tasks that can wait, and plan them in a later run.")
        | _for("machines", f"{_CANNOT}. Give the jobs that come first an earlier due."),
    ),
    Rule(
        "who may take what",
        "(in)?eligib(le|ility)|pre ?req(uisite)?s?|requires|requirements?|restrict(ed|ions?)|allowed|"
        "open to|qualif(ied|ications?)|skills?|certifi(ed|cations?)|excluded?|forbid(den)?|banned|"
        "(min|max|minimum|maximum) (age|year|grade|gpa)",
        "student course task unit worker job machine agent",
        _for(_WITH_RULES, "To use it, add a forbid to a table rules for each pair that it rules out.")
        | _for("machines resources", _BY_HAND),
    ),
    Rule(
        "a place that is already decided",
        "pin|pinned|pre ?assigned|pre ?allocated|locked|"
        "fixed (to|course|project|unit|worker)|must (take|get|have)",
        "student task",
        _for(_WITH_RULES, "To use it, add a pin to a table rules for each such pair."),
    ),
    Rule(
        "the sections of a course",
        "sections?",
        "course",
        _for("students", f"{_CANNOT}. Make each section a course, with its own id and capacity."),
    ),
    Rule(
        "when a course meets",
        "meets?|meetings?|(week)?days?|^times?$|^(start|end)s?( time)?$|schedule|period|"
        "(time ?)?slot|semester|term",
        "course",
        _for(
            "students",
            f"{_CANNOT}. To give each student one course in each period, add a column slot to choices.",
        ),
    ),
    Rule(
        "when someone cannot come",
        "busy|unavailab(le|ility)|availability|not available",
        "student",
        _for("students", f"{_CANNOT}. Forbid them the courses at those times, in a table rules."),
    ),
    Rule(
        "a size or a limit on hours",
        "hours?|hrs|credits?|ects|size|weight|workload|effort|fte|max time",
        "student course task unit",
        _for(
            "students tasks",
            f"{_CANNOT}: each one placed takes one seat. Set capacity to the number that fit.",
        ),
    ),
    Rule(
        "a worker's hours or speed",
        "hours?|hrs|max time|shift|^(start|end)s?( time)?$|speed|fte",
        "worker",
        _for(
            "workers",
            f"{_CANNOT}. Limit the worker with max_tasks in the table workers, or change their times.",
        ),
    ),
    Rule(
        "an order or a deadline for the work",
        "depends|dependenc(y|ies)|predecessors?|^after$|setup|changeover|deadline|due",
        "task job",
        _for("workers machines", _BY_HAND),
    ),
    Rule(
        "a quota",
        "quotas?|reserved|max open|(min|max) (girls|boys|women|men|female|male|per)",
        "course unit pool",
        _for(
            "students tasks",
            f"{_CANNOT}. Split off the reserved seats under an id of their own, and forbid it to others.",
        ),
    ),
    Rule(
        "how many courses someone gets",
        "(max|maximum) (load|courses|classes|shifts)",
        "student",
        _for("students", "To use it, name it demand, in the table students."),
    ),
    Rule(
        "which rows still count",
        "cancell?ed|withdrawn|dropped|^(is )?(in)?active$|^closed$|^offered$|^enabled$",
        "student course task unit worker job machine agent",
        _for(" ".join(KINDS), _DELETE),
    ),
)


def warn_if_a_rule(state: TableState, key: str) -> bool:
    """Warn if the column has cells and its header names a sort of rule. Say whether it does."""
    kind = next(kind for kind, tables in KINDS.items() if state.table in tables.values())
    # A row of a form or a matrix is about one id, but a row of a long table is about both.
    subjects = {name for name in state.table.key[:2] if state.layout == "long" or name in state.keys}
    header = " ".join(tokens(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", state.headers[key])))
    for rule in RULES if state.table.name != "rules" else ():
        is_about = not (subjects or {state.table.key[0]}).isdisjoint(rule.subjects.split())
        if kind in rule.advice and is_about and re.search(rf"\b({rule.words})\b", in_english(header)):
            if state.raw.frame[key].null_count() == len(state.raw.frame):
                return False
            state.add_unused_rule(
                f"This column looks like a rule about {rule.what}, but the plan ignores it. "
                f"{rule.advice[kind].format(kind=kind)} "
                f"To silence this, {state.setting(f'ignore = [{quoted(key)}]')}.",
                key,
            )
            return True
    return False
