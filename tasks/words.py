"""The users' words for the things of each kind, and plain ways to put numbers and lists in a sentence."""

import re
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\ud800-\udfff]")
_PLURALS = (
    (r"\b([Pp])erson$", r"\1eople"),
    (r"([Cc]hild)$", r"\1ren"),
    (r"(?<![Hh]u)man$", "men"),
    (r"\b([Ss]taff|[Ff]aculty|[Aa]ircraft|[Ss]eries)$", r"\1"),
    (r"(?<=[a-z])sis$", "ses"),
    (r"(s|x|z|ch|sh)$", r"\1es"),
    (r"([^aeiou])y$", r"\1ies"),
)
_BARE_COMMA = re.compile(r'[^"(]*?, ')  # before any quote or bracket
_BULLET = re.compile(r"(-|\d+\.) ")
_UNBROKEN_EQUALS = "\xa0=\xa0"
_LONGEST_SHOWN = 80  # characters of a user's cell in a message: about one line

MAX_CANDIDATES = 200_000
"""The most names that "did you mean" searches, so that a message about a huge table comes promptly."""


@dataclass(frozen=True)
class Words:
    """Singular nouns."""

    task: str
    unit: str
    seat: str

    @property
    def tasks(self) -> str:
        return plural(self.task)

    @property
    def units(self) -> str:
        return plural(self.unit)


WORDS = {
    "tasks": Words("task", "unit", "place"),
    "students": Words("student", "course", "seat"),
    "workers": Words("task", "worker", "place"),
    "resources": Words("task", "agent", "place"),
    "machines": Words("job", "machine", "place"),
}


def words_for(kind: str | None, nouns: Sequence[str] | None = None) -> Words:
    """A kind's words, with the setting `nouns` in place of the first two."""
    own = WORDS.get(kind or "", WORDS["tasks"])
    return Words(nouns[0], nouns[1], own.seat) if nouns else own


def plural(noun: str) -> str:
    """
    >>> [plural(noun) for noun in ("day", "class", "activity", "more person", "fireman", "human", "staff")]
    ['days', 'classes', 'activities', 'more people', 'firemen', 'humans', 'staff']
    """
    for ending, replacement in _PLURALS:
        if re.search(ending, noun):
            return re.sub(ending, replacement, noun)
    return f"{noun}s"


def with_article(noun: str) -> str:
    """
    >>> [with_article(noun) for noun in ("course", "elective", "unit", "hour")]
    ['a course', 'an elective', 'a unit', 'an hour']
    """
    return f"{'an' if re.match(r'(?i)(?!uni|us[ae]|eu)[aeiou]|hour', noun) else 'a'} {noun}"


def capitalised(text: str) -> str:
    """The text with a capital first letter. Unlike `str.capitalize`, it leaves "TA" as it is."""
    return text[:1].upper() + text[1:]


def count(number: int, noun: str) -> str:
    """
    >>> count(1, "seat"), count(1200, "student")
    ('1 seat', '1,200 students')
    """
    return f"{number:,} {noun if number == 1 else plural(noun)}"


def amount(value: float) -> str:
    """
    >>> amount(21.5), amount(1200.0), amount(88 / 3)
    ('21.5', '1,200', '29.333333')
    """
    return f"{round(value, 6) + 0.0:,.6f}".rstrip("0").rstrip(".")


def ordinal(number: int) -> str:
    """
    >>> [ordinal(n) for n in (1, 2, 3, 11, 22)]
    ['1st', '2nd', '3rd', '11th', '22nd']
    """
    endings = {} if number % 100 in (11, 12, 13) else {1: "st", 2: "nd", 3: "rd"}
    return f"{number}{endings.get(number % 10, 'th')}"


def listing(names: Sequence[str], most: int = 5, joint: str = "and") -> str:
    """
    >>> listing(["A", "B", "C"]), listing(["A", "B", "C", "D"], most=2)
    ('A, B and C', 'A, B and 2 more')
    """
    return some(names if len(names) <= most + 1 else names[:most], len(names), joint)


def some(names: Sequence[str], total: int, joint: str = "and") -> str:
    """The first names of a list of `total`, and how many more there are.

    >>> some(["A", "B"], 2), some(["A", "B"], 9, "or")
    ('A and B', 'A, B or 7 more')
    >>> some(["Art", "Cooking, Baking", "Jazz"], 3)
    'Art; Cooking, Baking; and Jazz'
    """
    shown = names if total == len(names) else [*names, f"{total - len(names):,} more"]
    if len(shown) > 1 and any(_BARE_COMMA.match(name) for name in shown):
        return f"{'; '.join(shown[:-1])}; {joint} {shown[-1]}"
    return f"{', '.join(shown[:-1])} {joint} {shown[-1]}" if len(shown) > 1 else "".join(shown)


def wrapped(text: str, margin: str, width: int | None) -> list[str]:
    """The text after a margin, in lines that hang under its first word. A setting stays with its value.

    >>> wrapped("- Allow second choices (max_worst = 1).", "Fix: ", 40)
    ['Fix: - Allow second choices', '       (max_worst = 1).']
    """
    if width is None or len(margin + text) <= width:
        return [margin + text]
    bullet = _BULLET.match(text)
    hanging = " " * (len(margin) + (bullet.end() if bullet else 0))
    lines = textwrap.wrap(
        text.replace(" = ", _UNBROKEN_EQUALS),
        width,
        initial_indent=margin,
        subsequent_indent=hanging,
        break_long_words=False,
        break_on_hyphens=False,
    )
    return [line.replace(_UNBROKEN_EQUALS, " = ") for line in lines]


def printable(text: str) -> str:
    r"""Text with control characters spelt out, so that an id cannot steer a terminal. Lines stay lines.

    >>> printable("a\x1b[2J")
    'a\\x1b[2J'
    """
    return _CONTROL.sub(lambda match: f"\\x{ord(match[0]):02x}", text)


def escaped(text: str) -> str:
    r"""Spell out control characters, line breaks and stray surrogates, so that text stays on one line.

    >>> print(escaped("red\x1b[0m"))
    red\x1b[0m
    """
    return _UNPRINTABLE.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def shortened(text: str) -> str:
    return text if len(text) <= _LONGEST_SHOWN else text[:_LONGEST_SHOWN] + "..."


def quoted(text: object) -> str:
    return f'"{escaped(shortened(str(text)))}"'


def quoted_list(texts: Sequence[str], joint: str = "and", most: int = 8) -> str:
    return listing([quoted(text) for text in texts], most=most, joint=joint)


def closest(text: str, names: Sequence[str], likeness: float = 0.65) -> str | None:
    """The name that is spelt most like `text`, if they share at least `likeness` of their letters.

    >>> closest("Statistcs", ["Jazz", "Statistics"]), closest("7", ["17", "007"]), closest("Art", ["Jazz"])
    ('Statistics', '007', None)
    """
    from rapidfuzz import distance, process

    match = process.extractOne(
        text[:200],
        names,
        scorer=distance.OSA.normalized_similarity,
        processor=lambda name: name.casefold().lstrip("0"),
        score_cutoff=likeness,
    )
    return match[0] if match else None


def did_you_mean(text: str, names: Sequence[str]) -> str:
    """A sentence to add to a message, with its leading space, or nothing."""
    name = closest(text, names)
    return "" if name is None else f" Did you mean {quoted(name)}?"
