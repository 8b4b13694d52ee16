"""`report.html`: one file that opens offline. Its scripts draw SVG charts of the data in `charts`."""

import functools
import json
from pathlib import Path
from typing import Any

import jinja2
import polars as pl

from tasks.records import Results
from tasks.report import summary
from tasks.report.charts import block_pictures, chart_data, list_data
from tasks.report.rules import rule_tables
from tasks.report.seats import id_with_name, told_with_names
from tasks.report.summary import WITHOUT_FULL_PLAN
from tasks.words import amount

ASSETS = Path(__file__).with_name("assets")
MOST_ROWS = 200
"""In each of the lists, such as repairs, moves, rules and findings."""


def write_report(results: Results, path: Path) -> None:
    shown = contents(results)
    scripts = ["drawing.js", "charts.js", "front.js", "lists.js"]
    scripts += ["weeks.js"] * (results["sections"].height > 0)
    if shown["data"]:
        shown["data"] |= list_data(results)
    shown |= {"style": _asset("report.css"), "scripts": [*map(_asset, scripts)] if shown["data"] else []}
    path.write_text(environment().get_template("report.html").render(shown), encoding="utf-8")


@functools.cache
def environment(*folders: Path) -> jinja2.Environment:
    """The templates in `folders` and those of the report. They escape all text."""
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader([*folders, ASSETS]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["amount"] = amount
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return templates


def contents(results: Results) -> dict[str, Any]:
    """What the report's templates show, but for the lists of everyone."""
    results, has_plan = told_with_names(results), results.status != "invalid"
    pictures = block_pictures(results) if results.status in WITHOUT_FULL_PLAN else []
    pictured = {picture["text"] for picture in pictures}
    figures = summary.figures(results, decimals=3)
    lists = {
        "repairs": results["repairs"],
        "actions": results["unblocking"].filter("minimal"),
        **{name: results[name].with_columns(who=id_with_name(results)) for name in ("changes", "unfilled")},
        **{name: results[name] for name in ("findings", "clashes")},
        "shortages": results["shortages"].with_columns(
            full=pl.coalesce("unit", pl.format("the pool {}", "pool"))
        ),
    }
    return {
        "run": results.run,
        "settings": json.loads(results.run["settings"]),
        "words": summary.words_of(results),
        "verdict": summary.verdict(results),
        "highlights": summary.highlights(results),
        "notes": [note for note in summary.notes(results) if note not in pictured],
        "criteria": {key: name for key, (name, _) in figures.items()},
        "figures": {key: text for key, (_, text) in figures.items()},
        "num_blocks": results["blocking"]["block"].n_unique(),
        "lists": {name: _head(frame) for name, frame in lists.items()},
        "rules": {title: _head(frame) for title, frame in rule_tables(results)} if has_plan else {},
        "data": {**chart_data(results), "blocks": pictures} if has_plan else None,
    }


def _head(frame: pl.DataFrame) -> dict[str, Any]:
    return {"rows": frame.head(MOST_ROWS).to_dicts(), "more": max(0, frame.height - MOST_ROWS)}


def _asset(name: str) -> str:
    return (ASSETS / name).read_text("utf-8")
