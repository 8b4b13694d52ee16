"""`report.html`: one file that opens offline. Its scripts draw SVG charts of the data in `charts`."""

import functools
import json
from pathlib import Path
from typing import Any

import jinja2
import polars as pl

from tasks.records import Results
from tasks.report import summary
from tasks.report.charts import block_pictures, chart_data
from tasks.report.rules import rule_tables
from tasks.report.summary import WITHOUT_FULL_PLAN
from tasks.words import amount

ASSETS = Path(__file__).with_name("assets")
MOST_ROWS = 200
"""In each of the lists, such as repairs, moves, rules and findings."""


def write_report(results: Results, path: Path) -> None:
    path.write_text(_template().render(_contents(results)), encoding="utf-8")


@functools.cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(ASSETS),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["amount"] = amount
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment.get_template("report.html")


def _contents(results: Results) -> dict[str, Any]:
    has_plan = results.status != "invalid"
    pictures = block_pictures(results) if results.status in WITHOUT_FULL_PLAN else []
    pictured = {picture["text"] for picture in pictures}
    lists = {
        "repairs": results["repairs"],
        "actions": results["unblocking"].filter("minimal"),
        "changes": results["changes"],
        **{name: results[name] for name in ("findings", "unfilled", "clashes")},
        "shortages": results["shortages"].with_columns(
            full=pl.coalesce("unit", pl.format("the pool {}", "pool"))
        ),
    }
    scripts = ["drawing.js", "charts.js", "lists.js", *["weeks.js"] * (results["sections"].height > 0)]
    return {
        "run": results.run,
        "settings": json.loads(results.run["settings"]),
        "words": summary.words_of(results),
        "verdict": summary.verdict(results),
        "notes": [note for note in summary.notes(results) if note not in pictured],
        "criteria": summary.criterion_names(results),
        "figures": {key: summary.criterion_text(results, key, 3) for key in summary.criterion_names(results)},
        "num_blocks": results["blocking"]["block"].n_unique(),
        "lists": {name: _head(frame) for name, frame in lists.items()},
        "rules": {title: _head(frame) for title, frame in rule_tables(results)} if has_plan else {},
        "data": {**chart_data(results), "blocks": pictures} if has_plan else None,
        "style": (ASSETS / "report.css").read_text("utf-8"),
        "scripts": [*map(_script, scripts)] if has_plan else [],
    }


def _head(frame: pl.DataFrame) -> dict[str, Any]:
    return {"rows": frame.head(MOST_ROWS).to_dicts(), "more": max(0, frame.height - MOST_ROWS)}


def _script(name: str) -> str:
    return (ASSETS / name).read_text("utf-8")
