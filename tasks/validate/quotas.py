"""Read quotas' counts and shares, and find their columns and values in the roster."""

import re
from decimal import Decimal

import polars as pl

from schemas.inputs.headers import find_header
from schemas.inputs.tables import ROSTER
from tasks.records import ROW
from tasks.reshape.columns import unused_keys
from tasks.reshape.ids import among, loosely, tidied
from tasks.reshape.state import SAMPLE, Row, TableState
from tasks.scaling import MAX_DECIMALS
from tasks.validate import id_checks
from tasks.validate.roster import add_roster, in_roster
from tasks.validate.tables import Tables
from tasks.words import did_you_mean, quoted, quoted_list

_ONE_OR_ALL = "Among shares such as 0.4, this 1 could be one person or 100%. Write shares as text, as 40%."
_AMOUNT = re.compile(r"((?:\d{1,9}(?:[.,]\d+)?|[.,]\d+)(?:[eE][+-]?0?\d)?)\s*(%)?", re.ASCII)


def finish_quotas(tables: Tables) -> None:
    if "quotas" not in tables.kind:
        return
    people = tables.main.refers[tables.main.key[0]]
    state = tables.states.get("quotas") if "quotas" in tables.frames else None
    if state:
        tables.frames["quotas"] = _with_amounts(state, tables.frames["quotas"])
        _report_unused_units(state, tables)
        _warn_of_idle_counts(state, tables)
    if people not in tables.frames:
        return
    if state:
        _find_columns(state, tables, people)
    add_roster(tables, people)
    if state and ROSTER in tables.frames:
        _find_values(state, tables, people)


def read_amount(text: str | None) -> tuple[int | None, float | None]:
    """A count or else a share; neither if it cannot be read. A spreadsheet holds 40% as 0.4.

    >>> [read_amount(text) for text in ("3", "40 %", "0.4", "2.5", "120%")]
    [(3, None), (None, 0.4), (None, 0.4), (None, None), (None, None)]
    """
    match = _AMOUNT.fullmatch(text or "")
    if not match:
        return None, None
    number = Decimal(match[1].replace(",", "."))
    if not match[2] and number == int(number):
        return (None, None) if re.fullmatch(r"[1-9]\d*[.,]000", match[1]) else (int(number), None)
    share = number / 100 if match[2] else number
    return None, float(round(share, MAX_DECIMALS)) if share <= 1 else None


def _with_amounts(state: TableState, quotas: pl.DataFrame) -> pl.DataFrame:
    blank = quotas.filter(pl.col("min").is_null() & pl.col("max").is_null())
    message = "This quota has neither a min nor a max. Give one, or delete the row."
    state.add_rows("error", blank, "min" if "min" in state.keys else "max", lambda _: message)
    has_fraction = pl.any_horizontal(pl.col("min", "max").str.contains(r"^0?[.,]\d*[1-9]\d*$")).fill_null(
        False
    )
    typed = quotas.with_columns(beside=has_fraction, anywhere=has_fraction.any())
    for name in ("min", "max"):
        cells = typed.select(ROW, "beside", "anywhere", cell=name)
        amounts = pl.DataFrame(
            map(read_amount, cells["cell"]), {name: pl.Int64, f"{name}_share": pl.Float64}, orient="row"
        )
        is_unread = amounts[name].is_null() & amounts[f"{name}_share"].is_null()
        state.add_unreadable(
            cells.filter(is_unread).drop_nulls("cell"),
            name,
            lambda row: f"{quoted(row['cell'])} is not a count or a share. Write it as 3, or as 40%.",
        )
        ones = cells.filter("anywhere", amounts[name] == 1)
        state.add_rows("error", ones.filter("beside"), name, lambda _: _ONE_OR_ALL, "cell")
        apart = ones.filter(~pl.col("beside"))
        state.add_rows("warning", apart, name, lambda _: f"{_ONE_OR_ALL} It counts as one.", "cell")
        quotas = quotas.with_columns(amounts)
    crossed = quotas.filter((pl.col("min") > pl.col("max")) | (pl.col("min_share") > pl.col("max_share")))
    state.add_rows("error", crossed, "min", lambda _: "The min is above the max. Lower it, or raise the max.")
    return quotas


def _report_unused_units(state: TableState, tables: Tables) -> None:
    """Refuse units under an unknown header, since each quota would then bind every unit."""
    units = state.table.refers["unit"]
    for key in unused_keys(state)[:SAMPLE] if not state.has("unit") and units in tables.frames else ():
        cells = tidied(state.raw.frame[key].head(SAMPLE)).drop_nulls()
        if 2 * sum(among(cells, tables.ids(units))) > len(cells):
            way_out = state.setting(f"columns = {{ unit = {quoted(key)} }}")
            message = f"If this column says where each quota holds, name it unit, or {way_out}."
            state.add("error", f"{message} If not, set ignore = [{quoted(key)}].", key)


def _warn_of_idle_counts(state: TableState, tables: Tables) -> None:
    """Warn of a count above the seats of every unit, which was likely meant as a share."""
    units = tables.frames.get(state.table.refers["unit"])
    if units is None or len(tables.frames.get("sections", ())):
        return
    most = units["max_capacity"].max()
    for key in ("min", "max") if most is not None else ():
        state.add_rows(
            "warning",
            tables.frames["quotas"].filter((pl.col(key) > most) & (pl.col(key) <= 100)),
            key,
            lambda _: (
                f"This count is above the most that fit anywhere, {most!s}. For a share, add the sign %."
            ),
        )


def _find_columns(state: TableState, tables: Tables, people: str) -> None:
    """Spell each quota's column as the people's table does."""
    quotas, roster = tables.frames["quotas"], tables.states[people] if tables.has_file(people) else None
    headers = roster.headers if roster else {}
    found = {}
    for wanted in quotas["column"].drop_nulls().unique(maintain_order=True):
        if roster and len(keys := find_header(wanted, headers)) == 1:
            found[wanted] = keys[0]
        elif roster and wanted in roster.keys:
            found[wanted] = roster.keys[wanted]

    def describe(row: Row) -> str:
        if roster is None:
            return (
                f"There is no table {people} to give each one's {quoted(row['column'])}. Add it. If that "
                f"column stands in {tables.file(people)}, set file under [tables.{people}] in allot.toml."
            )
        hint = did_you_mean(row["column"], list(headers)) or f" It has {quoted_list(list(headers))}."
        return f"{roster.raw.file} has no column {quoted(row['column'])}.{hint}"

    state.add_rows("error", quotas.filter(~pl.col("column").is_in(list(found))), "column", describe)
    names = {wanted: in_roster(key) for wanted, key in found.items()}
    tables.frames["quotas"] = quotas.with_columns(
        pl.col("column").replace_strict(names, default=None, return_dtype=pl.String)
    )
    if roster:
        roster.traits += found.values()
        titles = set(map(roster.title, roster.traits))
        roster.unused_rules = [finding for finding in roster.unused_rules if finding.column not in titles]


def _find_values(state: TableState, tables: Tables, people: str) -> None:
    """Spell each quota's value as its column does, and warn of one that would miss people."""
    parts, file = [], tables.file(people)
    for (column,), quotas in tables.frames["quotas"].group_by("column", maintain_order=True):
        if column is not None:
            cells = tables.frames[ROSTER][str(column)].drop_nulls().unique(maintain_order=True)
            known = cells.str.split("|").explode().drop_nulls().unique(maintain_order=True)
            quotas = _with_known_values(state, quotas, known, file)
        parts.append(quotas)
    if parts:
        tables.frames["quotas"] = pl.concat(parts).sort(ROW)


def _with_known_values(state: TableState, quotas: pl.DataFrame, known: pl.Series, file: str) -> pl.DataFrame:
    value, is_list = pl.col("value"), pl.col("value").str.contains("|", literal=True)
    message = "A quota has one value. Give each a row, or give those people one value in a column of its own."
    state.add_rows("error", quotas.filter(is_list), "value", lambda _: message)
    strangers = quotas.filter(~value.is_in(known.implode()))["value"].unique(maintain_order=True)
    quotas = id_checks.respell(state, quotas, "value", id_checks.respellings(strangers, known), file)
    firsts = quotas.filter(~is_list).unique("value", keep="first", maintain_order=True)
    state.add_rows(
        "warning",
        firsts.filter(~value.is_in(known.implode())),
        "value",
        lambda row: (
            f"Nobody in {file} has {quoted(row['value'])} under {quoted(row['column'])}."
            + did_you_mean(row["value"], known.head(SAMPLE).to_list())
        ),
    )
    spellings = pl.DataFrame({"other": known, "loose": loosely(known)})
    alike = firsts.with_columns(loose=loosely(firsts["value"])).join(
        spellings, "loose", maintain_order="left"
    )
    state.add_rows(
        "warning",
        alike.filter(value != pl.col("other")),
        "value",
        lambda row: f"{file} also has {quoted(row['other'])}, which this does not count. Spell them alike.",
    )
    return quotas
