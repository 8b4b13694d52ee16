"""Users' text inside a message, and "did you mean"."""

import re
from collections.abc import Sequence

from tasks.words import listing

MAX_CANDIDATES = 200_000
"""The most names worth searching for a likeness."""

_LONGEST_SHOWN = 80
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\ud800-\udfff]")


def escaped(text: str) -> str:
    r"""Text that stays on one line and can be stored: line breaks and stray surrogates are spelt out too.

    >>> print(escaped("red\x1b[0m"))
    red\x1b[0m
    """
    return _UNPRINTABLE.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def shortened(text: str) -> str:
    return text if len(text) <= _LONGEST_SHOWN else text[:_LONGEST_SHOWN] + "..."


def quoted(text: object) -> str:
    return f'"{escaped(shortened(str(text)))}"'


def quoted_list(texts: Sequence[str], joint: str = "and") -> str:
    return listing([quoted(text) for text in texts], most=8, joint=joint)


def closest(text: str, names: Sequence[str], likeness: float = 0.65) -> str | None:
    """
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
