"""Searches are generators that yield what each short step cost, so that several can take turns.

Costs are counted, in rough microseconds, and never read from a clock. So the same input and seed always
lead through the same steps, and the time limit only decides where they stop.
"""

from collections.abc import Generator
from typing import TypeVar

Answer = TypeVar("Answer")
Steps = Generator[float, None, Answer]


def race(*entries: tuple[Steps[Answer | None], float]) -> Steps[Answer | None]:
    """Give each search its share of the effort, until one has an answer or all have given up with None."""
    shares = dict(entries)
    spent = dict.fromkeys(shares, 0.0)
    while spent:
        steps = min(spent, key=spent.__getitem__)
        try:
            cost = next(steps)
        except StopIteration as stop:
            if stop.value is not None:
                return stop.value
            del spent[steps]
        else:
            spent[steps] += cost / shares[steps]
            yield cost
    return None


def for_at_most(effort: float, steps: Steps[None]) -> Steps[None]:
    for cost in steps:
        yield cost
        if (effort := effort - cost) <= 0:
            return
