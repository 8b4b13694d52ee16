"""Keeps a random test honest: it fails if too few of its cases got as far as an assertion."""

from collections import Counter
from contextlib import contextmanager


@contextmanager
def counting(**least):
    """Give a counter, and check at the end that each named sort of case came up at least so often.

    with counting(infeasible=20) as cases:
        for seed in range(100):
            ...
            assert ...
            cases["infeasible"] += 1
    """
    cases = Counter()
    yield cases
    too_few = {name: f"{cases[name]} of {number}" for name, number in least.items() if cases[name] < number}
    assert not too_few, f"Too few cases reached their assertion: {too_few}"
