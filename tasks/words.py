"""The users' words for the things of each kind, and plain ways to put numbers and lists in a sentence."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


@dataclass(frozen=True)
class Words:
    """Singular nouns. All take a plain "s" in the plural."""

    task: str
    unit: str
    seat: str


WORDS = {
    "tasks": Words("task", "unit", "place"),
    "students": Words("student", "course", "seat"),
    "workers": Words("task", "worker", "place"),
    "resources": Words("task", "agent", "place"),
    "machines": Words("job", "machine", "place"),
}


def count(number: int, noun: str) -> str:
    """
    >>> count(1, "seat"), count(1200, "student")
    ('1 seat', '1,200 students')
    """
    return f"{number:,} {noun}" + ("" if number == 1 else "s")


def amount(value: float) -> str:
    """
    >>> amount(21.5), amount(1200.0), amount(88 / 3)
    ('21.5', '1,200', '29.333333')
    """
    return f"{round(value, 6) + 0.0:,.6f}".rstrip("0").rstrip(".")


def listing(names: Sequence[str], most: int = 5, joint: str = "and") -> str:
    """
    >>> listing(["A", "B", "C"]), listing(["A", "B", "C", "D"], most=2)
    ('A, B and C', 'A, B and 2 more')
    """
    shown = list(names) if len(names) <= most + 1 else [*names[:most], f"{len(names) - most:,} more"]
    return f"{', '.join(shown[:-1])} {joint} {shown[-1]}" if len(shown) > 1 else "".join(shown)


def printable(text: str) -> str:
    r"""Text with control characters spelt out, so that an id cannot steer a terminal. Lines stay lines.

    >>> printable("a\x1b[2J")
    'a\\x1b[2J'
    """
    return _CONTROL.sub(lambda match: f"\\x{ord(match[0]):02x}", text)
