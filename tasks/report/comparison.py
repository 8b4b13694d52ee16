"""Several plans side by side: their figures, and the settings, loads and places in which they differ."""

import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import polars as pl

from schemas.results import CRITERIA
from schemas.settings import Settings
from tasks.changes import changes_between, plan_of
from tasks.records import Results
from tasks.report import summary
from tasks.report.page import ASSETS, MOST_ROWS, environment
from tasks.report.seats import id_with_name
from tasks.words import amount, escaped, shortened

NOTHING = "-"
"""The cell of a plan that has no such figure, unit or person."""
MOST_ERRORS = 5  # of an invalid plan. Its own report has them all


def side_by_side(plans: Mapping[str, Results]) -> dict[str, Any]:
    """What `side_by_side.html` shows as `compared`. The first plan is the base.

    Each row of its tables has a `label`, and for each plan a cell with a `text` and whether it `differs`
    from the base's. `loads` and `people` hold their first `rows`, and count how many `more` there are.
    """
    solved = {name: results for name, results in plans.items() if results.status != "invalid"}
    first = next(iter(solved.values() or plans.values()))
    return {
        "names": list(plans),
        "words": summary.words_of(first),
        "plans": [_in_short(name, results) for name, results in plans.items()],
        "figures": [_row(*row) for row in (*_figures(plans, solved), *_moved(plans, solved))],
        "settings": [_row(label, texts) for label, texts in _settings(list(plans.values()))],
        "is_comparable": len(solved) > 1,
        "loads": _differing(plans, {name: _loads(results) for name, results in solved.items()}),
        "people": _differing(plans, {name: _places(results) for name, results in solved.items()}),
    }


def _in_short(name: str, results: Results) -> dict[str, Any]:
    errors = [str(finding) for finding in summary.findings(results) if finding.severity == "error"]
    verdict = summary.verdict(results)
    return {"name": name, "status": results.status, "verdict": verdict, "errors": errors[:MOST_ERRORS]}


def _row(label: str, texts: Sequence[str | None]) -> dict[str, Any]:
    """A row of cells. None is for an invalid plan, which differs from nothing."""
    cells = [
        {"text": text or NOTHING, "differs": None not in (text, texts[0]) and text != texts[0]}
        for text in texts
    ]
    return {"label": label, "cells": cells}


def _figures(
    plans: Mapping[str, Results], solved: Mapping[str, Results]
) -> Iterator[tuple[str, list[str | None]]]:
    def each(texts: Mapping[str, str]) -> list[str | None]:
        return [texts.get(name, NOTHING) if name in solved else None for name in plans]

    yield "status", [results.status for results in plans.values()]
    yield "placed", each({name: f"{r.run['assigned']:,} of {r.run['tasks']:,}" for name, r in solved.items()})
    figures = {name: summary.figures(results, decimals=3) for name, results in solved.items()}
    for key in CRITERIA:
        shown = {name: own[key] for name, own in figures.items() if key in own}
        if len({title for title, _ in shown.values()}) > 1:  # a rank here and a dissatisfaction there
            shown = {
                n: (summary.criterion_names(r)[key], summary.criterion_text(r, key, 3))
                for n, r in solved.items()
                if n in shown
            }
        if shown:
            yield next(iter(shown.values()))[0], each({name: text for name, (_, text) in shown.items()})
    ranks = {name: dict(summary.ranks_received(results)) for name, results in solved.items()}
    labels = sorted({rank for own in ranks.values() for rank in own}, key=lambda rank: (len(rank), rank))
    for rank in labels[: summary.MOST_RANKS]:
        label = f"{rank} choice" if rank[0].isdigit() else rank
        yield label, each({name: amount(own.get(rank, 0)) for name, own in ranks.items()})
    if lower := labels[summary.MOST_RANKS :]:
        yield "lower", each({name: amount(sum(own.get(r, 0) for r in lower)) for name, own in ranks.items()})


def _moved(
    plans: Mapping[str, Results], solved: Mapping[str, Results]
) -> Iterator[tuple[str, list[str | None]]]:
    base, *others = plans
    if base in solved and others:
        placed = {name: plan_of(r["assignments"], r["enrolments"]) for name, r in solved.items()}
        moves = [
            amount(changes_between(placed[base], placed[name])["task"].n_unique()) if name in placed else None
            for name in others
        ]
        yield f"{summary.words_of(solved[base]).tasks} moved", [None, *moves]


def shifts(before: Results, after: Results) -> dict[str, dict[str, list[str | None]]]:
    """The `figures` and the `settings` that differ between two plans, each with its two values in words."""
    both = {"before": before, "after": after}
    parts = {"figures": _figures(both, both), "settings": _settings([before, after])}
    return {
        part: {
            label: ["none" if text == NOTHING else text for text in texts]
            for label, texts in rows
            if texts[0] != texts[1]
        }
        for part, rows in parts.items()
    }


def _settings(plans: Sequence[Results]) -> Iterator[tuple[str, list[str | None]]]:
    """The settings that differ. One that only follows from the objective, by not applying, does not count."""
    settings = [None if r.status == "invalid" else json.loads(r.run["settings"]) for r in plans]
    for name in sorted({name for own in settings for name in own or ()}):
        values = [own.get(name) for own in settings if own is not None]
        is_default = all(value in (None, Settings.model_fields[name].default) for value in values)
        if not is_default and any(value != values[0] for value in values):
            yield name, [None if own is None else _setting_text(own.get(name)) for own in settings]


def _setting_text(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(_setting_text, value)) or NOTHING
    return NOTHING if value is None else amount(value) if isinstance(value, float) else str(value)


def _loads(results: Results) -> pl.DataFrame:
    text = pl.concat_str("load", "capacity", separator=" of ", ignore_nulls=True)
    return results["loads"].select(id="unit", label="unit", text=text)


def _places(results: Results) -> pl.DataFrame:
    """Where each task goes, in words."""
    plan, unit = plan_of(results["assignments"], results["enrolments"]), pl.col("unit")
    if "sections" in plan.columns:
        unit = pl.format("{} ({})", unit, pl.col("sections").list.sort().list.join(", ")).fill_null(unit)
    place = pl.when(pl.col("unit").is_not_null()).then(
        pl.concat_str("slot", unit, separator=": ", ignore_nulls=True)
    )
    places = plan.select("task", place=place).sort("place").group_by("task").agg(pl.col("place").drop_nulls())
    text = pl.col("place").list.join("; ").replace("", "not placed")
    return places.select(id="task", label=id_with_name(results), text=text)


def _differing(plans: Mapping[str, Results], tables: Mapping[str, pl.DataFrame]) -> dict[str, Any]:
    """The rows whose `text` is not the same in every plan that has a table."""
    if len(tables) < 2:
        return {"rows": [], "more": 0}
    whole = pl.concat(tables.values()).group_by("id")
    found = whole.agg(
        pl.col("label").first(), is_alike=(pl.col("text").n_unique() == 1) & (pl.len() == len(tables))
    )
    found = found.filter(~pl.col("is_alike")).sort(summary.natural("id"), "id")
    shown = found.head(MOST_ROWS)
    texts = {
        name: dict(table.join(shown, "id", "semi").select("id", "text").iter_rows())
        for name, table in tables.items()
    }
    rows = [
        _row(label, [texts[name].get(key, NOTHING) if name in texts else None for name in plans])
        for key, label in shown.select("id", "label").iter_rows()
    ]
    return {"rows": rows, "more": len(found) - len(shown)}


def comparison_lines(compared: Mapping[str, Any]) -> list[str]:
    """The figures and the settings as a table of text, and then what is wrong with each invalid plan."""
    rows = [["", *compared["names"]]]
    rows += [
        [row["label"], *(c["text"] for c in row["cells"])]
        for row in compared["figures"] + compared["settings"]
    ]
    rows = [[escaped(shortened(cell)) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    errors = [f"{plan['name']}: error: {error}" for plan in compared["plans"] for error in plan["errors"]]
    return [*lines, *[""] * bool(errors), *errors]


def write_comparison(compared: Mapping[str, Any], title: str, path: Path) -> None:
    """Write a page that opens offline, and links to the report in each plan's folder beside it."""
    style = (ASSETS / "report.css").read_text("utf-8")
    page = environment().get_template("comparison.html").render(compared=compared, title=title, style=style)
    path.write_text(page, encoding="utf-8")
