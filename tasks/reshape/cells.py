"""Text becomes the types of the table's columns. A cell that cannot be read is reported, and becomes null."""

import polars as pl

from schemas.inputs.headers import plain, plain_names
from schemas.settings import UNLIMITED
from tasks.records import ROW
from tasks.reshape.ids import tidied
from tasks.reshape.numbers import read_numbers
from tasks.reshape.state import Row, TableState, places
from tasks.reshape.times import LOOKS_LIKE_A_DATE, read_dates
from tasks.words import did_you_mean, listing, quoted

_NUMERIC = ("count", "number", "rank", "duration", "instant", "steps")
_YES = "true yes y t 1 1.0 1,0 ja oui si sí wahr vrai verdadero ✓ ✔"
_NO = "false no n f 0 0.0 0,0 nein nee non falsch faux falso"
FLAGS = dict.fromkeys(_YES.split(), True) | dict.fromkeys(_NO.split(), False)
_NO_LIMIT = r"(?i)^\s*(\+?inf|infinite|infinity|∞|unlimited|no limit|unbegrenzt|illimité)\s*$"
_PRESENCE = {"available": True, "present": True, "absent": False, "unavailable": False, "sick": False}

cell = pl.col("cell")


def without_blanks(state: TableState, texts: pl.Series) -> pl.Series:
    """Make null the cells that the mapping calls blank."""
    if not state.mapping.blank:
        return texts
    blanks = [blank.strip().lower() for blank in state.mapping.blank]
    return texts.set(texts.str.strip_chars().str.to_lowercase().is_in(blanks).fill_null(False), None)


def read_cells(state: TableState, frame: pl.DataFrame, time_unit: str | None) -> pl.DataFrame:
    """Every column of the table but its ids, typed, with defaults where it is blank or absent."""
    columns = state.table.columns
    cells = {
        name: frame.select(*places(frame), cell=without_blanks(state, frame[name]))
        for name, column in columns.items()
        if name in frame.columns and column.form != "id"
    }
    cells |= {name: _with_unlimited(state, name, cells[name]) for name in cells if columns[name].is_limit}
    forms = {name: columns[name].form for name in cells}
    instants = {name: cells[name] for name in cells if forms[name] == "instant"}
    has_dates = any(found["cell"].str.contains(LOOKS_LIKE_A_DATE).any() for found in instants.values())
    typed = read_dates(state, instants) if has_dates else {}
    numeric = {name: cells[name] for name in cells if forms[name] in _NUMERIC and name not in typed}
    steps = {name: _steps(state, name, numeric) for name in numeric if forms[name] == "steps"}
    typed |= read_numbers(state, numeric | steps, time_unit)
    for name, parts in steps.items():
        typed[name] = _as_lists(parts["place"], typed[name], len(frame))
    typed |= {name: _flags(state, name, cells[name]) for name in cells if forms[name] == "flag"}
    typed |= {name: _words(state, name, cells[name]) for name in cells if forms[name] == "word"}
    typed |= {name: _labels(cells[name]["cell"]) for name in cells if forms[name] == "labels"}
    typed |= {
        name: tidied(cells[name]["cell"].str.normalize("NFKC")) for name in cells if forms[name] == "text"
    }
    for name, value in state.defaults.items():
        default = pl.lit(value, state.table.dtypes[name])
        if name in cells:  # only a blank takes it: a cell that says inf is null too by now
            is_blank = cells[name]["cell"].str.strip_chars().fill_null("") == ""
            default = pl.when(is_blank).then(default).otherwise(typed[name])
        typed[name] = frame.with_columns(default.alias(name))[name]
    return _with_defaults(state, frame.with_columns(**typed))


def _with_unlimited(state: TableState, name: str, cells: pl.DataFrame) -> pl.DataFrame:
    """Spell "no limit" as its number: `UNLIMITED` for seats, and inf where a blank says the same."""
    column = state.table.columns[name]
    number = str(UNLIMITED) if column.is_required or column.stand_in else "inf"
    return cells.with_columns(cell.str.replace(_NO_LIMIT, number))


def _with_defaults(state: TableState, frame: pl.DataFrame) -> pl.DataFrame:
    table, filled = state.table, []
    for name, column in table.columns.items():
        default = pl.lit(column.default, table.dtypes[name])
        if name not in frame.columns:
            filled.append(default.alias(name))
        elif column.default is not None:
            filled.append(pl.col(name).fill_null(default))
    stand_ins = {name: column.stand_in for name, column in table.columns.items() if not column.is_required}
    return frame.with_columns(filled).with_columns(
        pl.col(name).fill_null(pl.col(other)) for name, other in stand_ins.items() if other
    )


def _steps(state: TableState, name: str, numeric: dict[str, pl.DataFrame]) -> pl.DataFrame:
    """A row for each number of a list such as 10|25|40, with the `place` of its row."""
    cells = numeric[name].with_row_index("place")
    if not cells["cell"].str.contains("[^0-9.]").any():  # building the expressions below takes longer
        return cells
    listed = cell.str.strip_chars(" []").str.replace_all(r";|,\s+", "|")
    listed = pl.when(cell.str.contains(r"^\s*\[")).then(listed.str.replace_all(",", "|")).otherwise(listed)
    has_decimal_commas = state.mapping.decimal or state.raw.details.get("separator") == ";"
    in_doubt = listed.str.contains(r"^[^|.]*\d\s+\d[^|.]*$")
    in_doubt = in_doubt if has_decimal_commas else in_doubt | listed.str.contains(r"^[^|.]*,[^|.]*$")
    way_out = state.setting('decimal = "," or decimal = "."')
    state.add_unreadable(
        cells.filter(in_doubt),
        name,
        lambda row: (
            f"{quoted(row['cell'])} could be one number or a list. Write a list as 10|25|40, "
            f"and a number with no spaces. If a comma is part of a number, {way_out}."
        ),
    )
    parts = cells.filter(~in_doubt).with_columns(listed.str.strip_chars_end("| ").str.split("|"))
    has_gap = cell.list.eval(pl.element().str.strip_chars() == "").list.any() & (cell.list.len() > 1)
    gaps = parts.filter(has_gap).with_columns(cell.list.join("|"))
    state.add_unreadable(gaps, name, lambda row: f"{quoted(row['cell'])} has a gap. Write it as 10|25|40.")
    return parts.explode("cell")


def _as_lists(places: pl.Series, numbers: pl.Series, length: int) -> pl.Series:
    lists = pl.DataFrame({"place": places, "steps": numbers}).drop_nulls().group_by("place").agg("steps")
    every = pl.DataFrame({"place": pl.int_range(length, eager=True).cast(places.dtype)})
    return every.join(lists, on="place", how="left", maintain_order="left")["steps"]


def _labels(cells: pl.Series) -> pl.Series:
    """Each cell's distinct labels, or null if it has none.

    >>> _labels(pl.Series(["a | b|a", " | ", None])).to_list()
    [['a', 'b'], None, None]
    """
    label = pl.element().str.strip_chars().replace("", None)
    labels = tidied(cells).str.split("|").list.eval(label.drop_nulls().unique(maintain_order=True))
    return pl.select(pl.when(labels.list.len() > 0).then(labels)).to_series()


def _flags(state: TableState, name: str, cells: pl.DataFrame) -> pl.Series:
    """Read yes and no. A cross is yes only where a blank is no: beside "available" it could mean absent."""
    default = state.table.columns[name].default
    spelt = cells["cell"].str.normalize("NFKC").str.strip_chars(" \t\0.").str.to_lowercase().replace("", None)
    meanings = FLAGS | (_PRESENCE if default else {"x": True})
    flags = spelt.replace_strict(meanings, default=None, return_dtype=pl.Boolean)
    faults = cells.filter(flags.is_null() & spelt.is_not_null())
    state.add_unreadable(faults, name, lambda row: f"{quoted(row['cell'])} is not yes or no. Write either.")
    if default and spelt.null_count() and flags.any() and flags.all():
        message = f"A blank counts as yes, and no row says no. If a blank means not {name}, write no."
        state.add_rows("warning", cells.filter(spelt.is_null()).head(1).select(ROW), name, lambda _: message)
    return flags


def _words(state: TableState, name: str, cells: pl.DataFrame) -> pl.Series:
    words = state.table.columns[name].words
    meanings = {spelt: word for word, others in words.items() for spelt in plain_names(f"{word},{others}")}
    typed = {text: meanings.get(plain(text)) for text in cells["cell"].drop_nulls().unique()}
    found = cells["cell"].replace_strict(typed, default=None, return_dtype=pl.String)

    def describe(row: Row) -> str:
        hint = did_you_mean(row["cell"], list(words))
        return f"{quoted(row['cell'])} is not a {name}. Write {listing(list(words), joint='or')}.{hint}"

    state.add_unreadable(
        cells.filter(found.is_null() & (cells["cell"].str.strip_chars() != "")), name, describe
    )
    return found
