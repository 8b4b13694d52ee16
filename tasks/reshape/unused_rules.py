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
    `advice` is by kind, and the rule means nothing to a kind that has none. If there are `beside`
    columns, the table must have one of them.
    """

    what: str
    words: str
    subjects: str
    advice: dict[str, str]
    beside: str = ""


def _for(kinds: str, advice: str) -> dict[str, str]:
    return dict.fromkeys(kinds.split(), advice)


_CANNOT = "allotflow cannot keep to that yet"
_BY_HAND = f"{_CANNOT}, so check the plan against it."
_DELETE = "Every row is read. Delete those that should not count."
_WITH_RULES = "students tasks workers"
_LABELS = "To use it, give those whom it binds one label in a column {} of the table {{kind}}."

RULES = (
    Rule(
        "who must be kept apart",
        "apart|avoid|separate|not with|conflicts?|incompatible",
        "student task",
        _for("workers", f"{_CANNOT}. Forbid one of them the other's place, in a table rules.")
        | _for("students tasks", _LABELS.format("apart")),
    ),
    Rule(
        "who must stay together",
        "teams?|team ?mates?|together|partners?|budd(y|ies)|friends?|siblings?|work with|paired|"
        "^group( id| name)?$",
        "student task",
        _for("workers", f"{_CANNOT}. Pin them to one place in a table rules, or give each team one row.")
        | _for("students tasks", _LABELS.format("together")),
    ),
    Rule(
        "who comes first",
        "priority|priorities|tier|seniority|urgen(t|cy)",
        "student task job",
        _for(
            "students tasks",
            "To use it, number the tiers, 1 first, in a column priority of the table {kind}.",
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
        | _for(
            "students tasks",
            "To use it, add a forbid to a table rules for each pair that it rules out, "
            "or a row with max 0 to a table quotas.",
        )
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
        _for("students", "To use it, give each section a row, with its id in a column section."),
    ),
    Rule(
        "the parts of a course, such as its lecture and its lab",
        "type|kind|component|activity|format",
        "course",
        _for("students", "To give each student one section of each part, name it part."),
        beside="section",
    ),
    Rule(
        "the part of the term in which a course meets",
        "(start|end|first|last|from|to) date",
        "course",
        _for("students", "To use it, number the weeks in a column weeks, as in 1-8."),
        beside="days meets",
    ),
    Rule(
        "when a course meets",
        "meets?|meetings?|(week)?days?|^times?$|^(start|end)s?( time)?$|schedule|period|"
        "(time ?)?slot|semester|term",
        "course",
        _for(
            "students",
            "To keep clashes out, give days, start and end. To give each student one course in each period, "
            "add a column slot to choices.",
        ),
    ),
    Rule(
        "the part of the term in which it holds",
        "(start|end|first|last|from|to) date|term|semester|session",
        "meetings busy",
        _for("students", "To use it, number the weeks in a column weeks, as in 1-8."),
    ),
    Rule(
        "when someone cannot come",
        "busy|unavailab(le|ility)|availability|not available",
        "student",
        _for("students", "To use it, add a table busy with the columns student, days, start and end."),
    ),
    Rule(
        "a size or a limit on hours",
        "hours?|hrs|credits?|ects|size|weight|workload|effort|fte|max time",
        "student course task unit",
        _for(
            "students",
            "To limit what each student takes, give courses credits and students max_credits. "
            "To limit what each course holds, give students a size and courses a size_limit.",
        )
        | _for("tasks", "To use it, give options or tasks a column size, and units a column size_limit."),
    ),
    Rule(
        "a worker's hours or speed",
        "hours?|hrs|max time|shift|^(start|end)s?( time)?$|speed|fte",
        "worker",
        _for(
            "workers",
            "To use it, name it max_time, start or speed, in the table workers.",
        ),
    ),
    Rule(
        "an order or a deadline for the work",
        "depends|dependenc(y|ies)|predecessors?|^after$|setup|changeover|deadline|due",
        "task job",
        _for("workers machines", _BY_HAND),
    ),
    Rule(
        "how many may be in use",
        "max (open|running|projects|teams|units|courses)",
        "course unit pool",
        _for("students tasks", "To use it, name it max_open, in the table pools."),
    ),
    Rule(
        "a quota",
        "quotas?|reserved|(min|max) (girls|boys|women|men|female|male|per)",
        "course unit pool",
        _for(
            "students tasks",
            "To use it, add a table quotas with the columns unit, column, value, min and max.",
        ),
    ),
    Rule(
        "a minimum",
        r"min|minim\w+|mindest\w*|at least|fewe(r|st)|smallest|viab\w+|quorum|go(es)? ahead|to run|runs if|"
        "(pupils|students|people|numbers?) (needed|required)",
        "course unit",
        _for("students tasks", "If it is the fewest to place there, name it min_load."),
        beside="capacity max_capacity",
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
    subjects = {state.table.name} if state.table.has_repeats else subjects
    header = " ".join(tokens(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", state.headers[key])))
    for rule in RULES if state.table.name not in ("rules", "priorities") else ():
        is_about = not (subjects or {state.table.key[0]}).isdisjoint(rule.subjects.split())
        is_about &= not rule.beside or any(map(state.has, rule.beside.split()))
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
