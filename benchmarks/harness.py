"""What every benchmark shares: its one flag, a stopwatch, peak memory, and Markdown tables."""

import argparse
import resource
import sys
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TypeVar

Answer = TypeVar("Answer")

PUBLIC_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
"""Published instances. A benchmark passes over those that are absent."""


def is_short(description: str | None) -> bool:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--short", action="store_true", help="small instances and short limits")
    return bool(parser.parse_args().short)


def timed(work: Callable[[], Answer]) -> tuple[Answer, float]:
    started = time.perf_counter()
    answer = work()
    return answer, time.perf_counter() - started


def peak_megabytes() -> float:
    """The most memory that this process has held so far."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def print_header(title: str, *columns: str) -> None:
    print(f"\n{title}\n")
    print_row(columns)
    print_row("---" for _ in columns)


def print_row(cells: Iterable[object]) -> None:
    print("| " + " | ".join(map(_cell, cells)) + " |", flush=True)


def _cell(value: object) -> str:
    if not isinstance(value, float):
        return str(value)
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
