"""Report ids that look like the trace of a fault, or that the table which lists them lacks."""

import polars as pl

from tasks.records import ROW
from tasks.reshape.ids import CAPITALS, EMAIL, ORDINARY, in_any_order, is_spelt_with, loosely, may_repeat
from tasks.reshape.state import MAX_FINDINGS, Row, TableState, places
from tasks.words import MAX_CANDIDATES, closest, count, did_you_mean, quoted, quoted_list

_SHEET_ERROR = r"^#(N/A|REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|SPILL!)$"
_ROUNDED = r"^\d([.,]\d+)?E\+[1-9]\d$"
_MOST_TYPED = 20_000  # names: more come from a system, which keeps their words in order
PLACEHOLDERS = ["-", "--", "n/a", "na", "none", "null", "nan", "\\n", "no"]


def first_rows(frame: pl.DataFrame, name: str, ids: pl.Series) -> pl.DataFrame:
    """Where each of `ids` first stands, with `uses`, its number of rows."""
    rows = frame.select(name, *places(frame)).filter(pl.col(name).is_in(ids.implode()))
    return rows.group_by(name, maintain_order=True).agg(pl.all().first(), uses=pl.len())


def review_ids(state: TableState, frame: pl.DataFrame, name: str, ids: pl.Series) -> None:
    """Report ids that are more likely the trace of a fault than a name."""
    if not is_spelt_with(ids, ORDINARY + " "):
        odd = ids.filter(ids.str.contains(r"^#|\n|E\+"))
        state.add_rows(
            "error",
            first_rows(frame, name, odd.filter(odd.str.contains(_ROUNDED))),
            name,
            lambda row: f"{row[name]} is a long id that a spreadsheet has rounded. Export the ids as text.",
        )
        errors = first_rows(frame, name, odd.filter(odd.str.contains(_SHEET_ERROR)))
        state.add_rows(
            "error", errors, name, lambda row: f"{row[name]} is a spreadsheet's error. Mend its formula."
        )
        broken = first_rows(frame, name, odd.filter(odd.str.contains("\n")))
        state.add_rows(
            "warning", broken, name, lambda row: f"{quoted(row[name])} has a line break. Is a quote stray?"
        )
    if name in ("group", "slot"):
        state.add_rows(
            "warning",
            first_rows(frame, name, ids.filter(ids.str.to_lowercase().is_in(PLACEHOLDERS))),
            name,
            lambda row: (
                f"{quoted(row[name])} is taken as the name of a {name}. "
                f"If it means none, {state.setting(f'blank = [{quoted(row[name])}]')}."
            ),
        )


def warn_of_near_duplicates(state: TableState, frame: pl.DataFrame, name: str, ids: pl.Series) -> None:
    """Warn of ids that differ only loosely. They stay apart, since no list says that they are one."""
    if is_spelt_with(ids, CAPITALS) or is_spelt_with(ids, CAPITALS.lower()):
        return
    is_owner = state.table.is_ranked and name == state.table.key[0]
    is_plain = not ids.str.contains(r"[.,]0|\.$|  |[^ -~]").any()
    loose = ids.str.to_lowercase() if is_plain else loosely(ids)
    if not (is_owner and state.mapping.any_case is False):
        _warn_of_alike(state, frame, ids.alias(name), loose, "any_case" * is_owner)
    if is_owner and state.mapping.any_order is None and len(ids) <= _MOST_TYPED:
        names = ids.filter(loose.is_first_distinct() & ids.str.contains(" ", literal=True))
        _warn_of_alike(state, frame, names.alias(name), in_any_order(names), "any_order")


def _warn_of_alike(
    state: TableState, frame: pl.DataFrame, ids: pl.Series, loose: pl.Series, key: str
) -> None:
    """`key` is that of the mapping which would make them one, if there is any."""
    if not may_repeat([loose]):
        return
    name, way_out = ids.name, f", or {state.setting(f'{key} = true')}" * bool(key)
    alike = pl.DataFrame({name: ids, "loose": loose}).with_columns(first=pl.col(name).first().over("loose"))
    alike = alike.filter(pl.col(name) != pl.col("first"))
    state.add_rows(
        "warning",
        first_rows(frame, name, alike[name]).join(alike, on=name, maintain_order="left"),
        name,
        lambda row: (
            f"{quoted(row[name])} and {quoted(row['first'])} are two ids. "
            f"If they are one, spell them alike{way_out}."
        ),
    )


def respellings(strangers: pl.Series, known: pl.Series) -> pl.DataFrame:
    """`typed` and `meant`, for each stranger that loosely matches just one known id."""
    targets = pl.DataFrame({"meant": known, "loose": loosely(known)}).filter(pl.col("loose").is_unique())
    typed = pl.DataFrame({"typed": strangers, "loose": loosely(strangers)})
    return typed.join(targets, on="loose", maintain_order="left").drop("loose")


def respell(
    state: TableState, frame: pl.DataFrame, name: str, pairs: pl.DataFrame, file: str
) -> pl.DataFrame:
    if pairs.is_empty():
        return frame
    rows = first_rows(_with_listed(state, frame, name), name, pairs["typed"])
    state.add_rows(
        "warning",
        rows.join(pairs, left_on=name, right_on="typed", maintain_order="left").filter(
            ~pl.col(name).str.contains(EMAIL)
        ),
        name,
        lambda row: f"{quoted(row[name])} was read as {quoted(row['meant'])}, as {file} spells it.",
    )
    return _renamed(state, frame, name, pairs)


def read_names(
    state: TableState, frame: pl.DataFrame, name: str, strangers: pl.Series, named: pl.DataFrame
) -> tuple[pl.DataFrame, pl.Series]:
    """Put in the id of each stranger that is one person's name. Also give the strangers that are names."""
    bearers = named.group_by(loose=loosely(named["name"])).agg(pl.col("task").unique().sort())
    found = pl.DataFrame({"typed": strangers, "loose": loosely(strangers)}).join(bearers, "loose")
    shared, own = (found.filter((pl.col("task").list.len() > 1) == is_shared) for is_shared in (True, False))
    rows = first_rows(_with_listed(state, frame, name), name, shared["typed"])
    state.add_rows(
        "error",
        rows.join(shared.select("typed", ids="task"), left_on=name, right_on="typed", maintain_order="left"),
        name,
        lambda row: f"Several are called {quoted(row[name])}. Give the id: {quoted_list(row['ids'], 'or')}.",
    )
    frame = _renamed(state, frame, name, own.select("typed", meant=pl.col("task").list.first()))
    return frame, found["typed"]


def _renamed(state: TableState, frame: pl.DataFrame, name: str, pairs: pl.DataFrame) -> pl.DataFrame:
    renamed = pl.col(name).replace(pairs["typed"], pairs["meant"])
    if name in state.listed:
        state.listed[name] = state.listed[name].with_columns(renamed)
    return frame.with_columns(renamed)


def _with_listed(state: TableState, frame: pl.DataFrame, name: str) -> pl.DataFrame:
    return state.listed.get(name, frame)


def report_unknown(
    state: TableState, frame: pl.DataFrame, name: str, strangers: pl.Series, known: pl.Series, file: str
) -> None:
    names = known.head(MAX_CANDIDATES).to_list()

    def describe(row: Row) -> str:
        others = f" (also in {count(row['uses'] - 1, 'more row')})" if row["uses"] > 1 else ""
        hint = did_you_mean(row[name], names) or " Add it there, or correct it here."
        if row[name].lower() in PLACEHOLDERS and (state.origins or name not in state.table.key):
            hint = f" If it means none, {state.setting(f'blank = [{quoted(row[name])}]')}."
        elif state.layout == "matrix" and name not in state.keys:
            hint += f" If the column is something else, {state.setting(f'ignore = [{quoted(row[name])}]')}."
        return f"{quoted(row[name])} is not in {file}{others}.{hint}"

    state.add_rows("error", first_rows(_with_listed(state, frame, name), name, strangers), name, describe)


def warn_off_roster(
    state: TableState,
    frame: pl.DataFrame,
    name: str,
    strangers: pl.Series,
    idle: pl.Series,
    file: str,
    is_whole: bool,
) -> None:
    """Warn of ids that a roster lacks. If it gives only some ids a value, only of likely slips."""
    names = idle.head(MAX_CANDIDATES).to_list()
    if not is_whole:
        some = strangers.head(MAX_CANDIDATES).to_list()
        slips = {closest(unused, some) for unused in names[:MAX_FINDINGS]}
        strangers = strangers.filter(strangers.is_in(list(slips - {None})))
    if len(strangers):
        state.add_rows(
            "warning",
            first_rows(_with_listed(state, frame, name), name, strangers).sort(ROW, maintain_order=True),
            name,
            lambda row: (
                f"{quoted(row[name])} is not in {file}, and was added.{did_you_mean(row[name], names)}"
            ),
        )
