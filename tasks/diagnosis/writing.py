"""Validated tables and settings as a clean input folder: long CSV tables and an `allot.toml`."""

import json
from pathlib import Path
from typing import Any

import polars as pl
import tomli_w

from schemas.config import CONFIG_FILE
from schemas.inputs import KINDS
from schemas.inputs.tables import Table
from schemas.settings import Settings
from tasks.records import Validated
from tasks.settings import settings_json

_SPELLING = {"encoding": "utf-8", "separator": ",", "header_row": 1, "decimal": "."}
"""Said outright, so that nothing is guessed from the ids and numbers."""


def write_input(validated: Validated, folder: Path) -> None:
    """Fill an empty folder. Tables and columns that say nothing are left out."""
    mappings: dict[str, dict[str, Any]] = {}
    has_pools = len(validated.tables.get("pools", ())) > 0
    for name, table in KINDS[str(validated.kind)].items():
        frame = validated.tables[name]
        if frame.is_empty() and not table.is_required:
            continue
        columns = [
            c for c in table.columns if _says_something(table, frame, c) or (c == "pool" and has_pools)
        ]
        with (folder / f"{name}.csv").open("wb") as file:
            frame.select(_as_text(frame[column]) for column in columns).write_csv(file)
        mappings[name] = {"file": f"{name}.csv", **({"layout": "long"} if table.values else {}), **_SPELLING}
    config = {"kind": validated.kind, **_chosen_settings(validated), "tables": mappings}
    (folder / CONFIG_FILE).write_text(tomli_w.dumps(config), encoding="utf-8")


def _says_something(table: Table, frame: pl.DataFrame, name: str) -> bool:
    column, values = table.columns[name], frame[name]
    if column.is_required:
        return True
    if column.stand_in:
        return not values.equals(frame[column.stand_in]) or _says_something(table, frame, "overload_cost")
    return any(value != column.default for value in values.unique().to_list())


def _as_text(values: pl.Series) -> pl.Series:
    def number(value: pl.Expr) -> pl.Expr:
        return value.cast(pl.String).str.strip_suffix(".0")

    if values.dtype == pl.List:
        return values.list.eval(number(pl.element())).list.join("|")
    return values.to_frame().select(number(pl.first())).to_series() if values.dtype == pl.Float64 else values


def _chosen_settings(validated: Validated) -> dict[str, Any]:
    defaults = {name: field.default for name, field in Settings.model_fields.items()}
    return {
        name: value for name, value in json.loads(settings_json(validated)).items() if value != defaults[name]
    }
