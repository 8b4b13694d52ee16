"""The mapping's `defaults`, read and checked as if they were the one row of a table."""

from dataclasses import replace

import polars as pl

from schemas.config import CONFIG_FILE, TableMapping
from schemas.findings import has_errors
from tasks.records import ROW, RawTable
from tasks.reshape.cells import read_cells
from tasks.reshape.state import TableState
from tasks.validate.model import check_model


def read_defaults(state: TableState, time_unit: str | None) -> None:
    """Give the state its typed defaults, or say what is wrong with them."""
    table, given = state.table, state.mapping.defaults
    texts = {name: _text(value) for name, value in given.items() if table.columns[name].form != "id"}
    if not texts:
        return
    row = pl.DataFrame({**texts, ROW: 1})
    keys = {name: name for name in texts}
    trial = TableState(table, RawTable(CONFIG_FILE, row), TableMapping(decimal="."), keys=keys)
    typed = read_cells(trial, row, time_unit)
    check_model(trial, typed, list(texts))
    for finding in trial.findings:
        message = f"Under [tables.{table.name}], the default of {finding.column}: {finding.message}"
        state.findings.append(replace(finding, message=message, row=None, column=None))
    if has_errors(trial.findings):
        state.reported |= dict.fromkeys(texts)
    else:
        state.defaults = typed.select(list(texts)).row(0, named=True)
        state.units |= trial.units


def _text(value: object) -> str:
    return "|".join(map(str, value)) if isinstance(value, list) else str(value)
