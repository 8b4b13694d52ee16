"""A night's page in Prefect's UI: the verdict and, where no full plan exists, why and what would fix it."""

import hashlib
import logging
import re
from collections.abc import Iterator

import polars as pl
from prefect.artifacts import create_markdown_artifact

from flows.orchestration.contact import is_reachable
from flows.orchestration.redaction import REDACTED, is_redacting
from tasks.publish.commit import Published
from tasks.records import Results
from tasks.report.summary import (
    figures,
    findings,
    highlights,
    notes,
    ranks_received,
    verdict,
    words_of,
)
from tasks.words import listing, printable

MOST_ROWS = 20
MOST_NAMES = 12

logger = logging.getLogger("allotflow")


def post_artifact(published: Published, results: Results) -> None:
    """Post the night's page. The results are out by now, so a refusal does not fail the night."""
    if not is_reachable():
        return
    try:
        description = _text(f"{published.dataset} {published.date}: {published.status}")
        create_markdown_artifact(markdown(published, results), artifact_key(published.dataset), description)
    except Exception as error:
        logger.warning("Prefect did not take the run's artifact: %s", error)


def artifact_key(dataset: str) -> str:
    """One key for each dataset, in the letters that Prefect allows.

    >>> artifact_key("north-2"), artifact_key("North 2")
    ('allot-north-2', 'allot-north-2-...')
    """
    slug = re.sub(r"[^a-z0-9]+", "-", dataset.lower()).strip("-")
    mark = "" if slug == dataset else hashlib.sha256(dataset.encode()).hexdigest()[:6]
    return "-".join(filter(None, ["allot", slug, mark]))


def markdown(published: Published, results: Results) -> str:
    actions = results["unblocking"].filter("minimal")
    plan = [
        *_section("Plan", [f"{name}: {text}" for name, text in figures(results).values()]),
        *_section(
            "Choices", [f"{rank}: {number:,}" for rank, number in ranks_received(results)], "assignments"
        ),
    ]
    details = [
        *_section("To fix: the cheapest repair found", results["repairs"]["text"].to_list(), "repairs"),
        *_section("Notes", notes(results), "runs"),
        *_blocks(results),
        *_section("Single changes that would each place one more", actions["text"].to_list(), "unblocking"),
        *plan,
        *_section("Findings", [f"{found.severity}: {found}" for found in findings(results)], "findings"),
    ]
    parts = [
        f"# {_text(published.dataset)}, {published.date}: {published.status}",
        _text(" ".join([verdict(results), *highlights(results)])),
        *([*plan, REDACTED] if is_redacting() else details),
        f"Results and report.html: {_text(str(published.folder))}",
    ]
    return "\n\n".join(parts)


def _blocks(results: Results) -> Iterator[str]:
    blocking, words = results["blocking"], words_of(results)
    if blocking.is_empty():
        return

    def members(*roles: str) -> pl.Expr:
        return pl.col("id").filter(pl.col("role").is_in(roles)).unique(maintain_order=True).alias(roles[0])

    blocks = blocking.group_by("block").agg(
        pl.col("shortfall").max(), members("task"), members("unit", "pool")
    )
    rows = [
        f"| {shortfall or ''} | {_names(tasks)} | {_names(units)} |"
        for _, shortfall, tasks, units in blocks.sort("block").head(MOST_ROWS).iter_rows()
    ]
    yield "## What is in the way"
    yield "\n".join([f"| short by | {words.tasks} | {words.units} |", "| --- | --- | --- |", *rows])
    yield from _rest(blocks.height, "blocking")


def _names(names: list[str]) -> str:
    return _text(listing(names, MOST_NAMES))


def _section(title: str, lines: list[str], table: str = "") -> Iterator[str]:
    if lines:
        yield f"## {title}"
        yield "\n".join(f"- {_text(line)}" for line in lines[:MOST_ROWS])
        yield from _rest(len(lines), table)


def _rest(rows: int, table: str) -> Iterator[str]:
    if rows > MOST_ROWS:
        yield f"And {rows - MOST_ROWS:,} more, in the table {table}."


def _text(text: str) -> str:
    r"""Text that Markdown shows as it is, on one line.

    >>> print(_text("1. [a](b) <i>|\n*x*"))
    1\. \[a\](b) \<i\>\| \*x\*
    """
    escaped = re.sub(r"[\\`*_\[\]<>|&~#$]", r"\\\g<0>", " ".join(printable(text).split()))
    return re.sub(r"^(\d*)([-+.)=])", r"\1\\\2", escaped)
