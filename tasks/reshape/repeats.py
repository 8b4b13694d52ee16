"""Reconcile rows that say the same thing twice, or two things about one id or pair."""

import datetime as dt
import re
from collections.abc import Sequence

import polars as pl

from tasks.records import ROW
from tasks.reshape.ids import may_repeat
from tasks.reshape.state import STAMP, Row, TableState, cell_words
from tasks.reshape.times import ask_for_order, in_utc, possible_orders, read_date, read_spelt_out
from tasks.words import listing, quoted

_PLACE, _KEPT, _KEPT_ROW, _MOMENT = "_place", "_kept", "_kept_row", "_moment"
_ZONE_NAME = re.compile(r" [A-Z]{3,5}$")  # all of a form's rows have one zone, so it can be dropped


def without_repeats(
    state: TableState,
    frame: pl.DataFrame,
    key: Sequence[str],
    values: Sequence[str],
    *,
    best: str | None = None,
) -> pl.DataFrame:
    """One row for each `key`: the latest, or else the one with the least `best`, or else the first.

    Rows that differ in their `values`, with nothing to choose between them, are errors.
    """
    key = [name for name in key if frame[name].null_count() < len(frame)]
    if not key or not may_repeat([frame[name] for name in key]):
        return frame
    frame = frame.with_row_index(_PLACE)
    ids = [name for name in key if state.table.columns[name].is_required]
    repeated = frame.filter(frame.select(key).is_duplicated()).drop_nulls(ids)
    current = _latest(state, repeated, key, values) if STAMP in frame.columns and len(repeated) else repeated
    kept = _reconciled(state, current, key, values, best)
    state.count_left_out(len(current) - len(kept), "repeated")
    dropped = repeated[_PLACE].filter(~repeated[_PLACE].is_in(kept.implode()))
    return frame.filter(~pl.col(_PLACE).is_in(dropped.implode())).drop(_PLACE)


def _subject(row: Row, key: Sequence[str]) -> str:
    return " with ".join(quoted(row[name]) for name in key if row[name] is not None)


def _reconciled(
    state: TableState, repeated: pl.DataFrame, key: Sequence[str], values: Sequence[str], best: str | None
) -> pl.Series:
    """The places of the rows to keep."""
    ordered = repeated.sort(best, _PLACE, nulls_last=True) if best else repeated
    kept = ordered.unique(key, keep="first").select(*key, pl.col(_PLACE, ROW, *values).name.prefix(_KEPT))
    others = repeated.join(kept, on=key, nulls_equal=True, maintain_order="left")
    others = others.filter(pl.col(_PLACE) != pl.col(_KEPT + _PLACE))
    differs = pl.any_horizontal(False, *(pl.col(name).ne_missing(pl.col(_KEPT + name)) for name in values))
    is_ranked = pl.col(best).is_finite().fill_null(True) if best else pl.lit(False)

    def again(row: Row) -> str:
        kept, own = state.row_name(row[_KEPT_ROW]), state.row_name(row[ROW])
        where = "in this row" if kept == own else f"in rows {kept} and {own}"
        return f"{_subject(row, key)} is listed twice {where}"

    def conflict(row: Row) -> str:
        name = next(name for name in values if row[name] != row[_KEPT + name])
        first, second = (quoted(cell_words(row[column])) for column in (_KEPT + name, name))
        title = quoted(state.title(state.origins[int(name)])) if name.isdigit() else name
        return f"{again(row)}, and {title} differs: {first} and {second}. Keep one."

    def better(row: Row) -> str:
        return f"{again(row)}. The better rank, {cell_words(row[f'{_KEPT}{best}'])}, counts."

    name = key[min(1, len(key) - 1)]
    state.add_rows("warning", others.filter(~differs), name, lambda row: f"{again(row)}. It counts once.")
    state.add_rows("warning", others.filter(differs & is_ranked), name, better)
    state.add_rows("error", others.filter(differs & ~is_ranked), name, conflict)
    return kept[_KEPT + _PLACE]


def _latest(
    state: TableState, repeated: pl.DataFrame, key: Sequence[str], values: Sequence[str]
) -> pl.DataFrame:
    """The rows of each key's last submission. Those that cannot be put in order must agree in `values`."""
    moment = pl.col(_MOMENT)
    orders = possible_orders(
        state.raw.frame[state.keys[STAMP]].drop_nulls().unique().to_list(), state.mapping.dates
    )
    is_old = (moment < moment.max().over(key)) & (moment.null_count().over(key) == 0)
    moments = [_moments(state, repeated[STAMP], order) for order in orders]
    verdicts = [repeated.select(each, *key).select(is_old).to_series() for each in moments]
    old = verdicts[0].fill_null(False)
    unsure = repeated.filter(old != verdicts[-1].fill_null(False)).unique(
        key, keep="first", maintain_order=True
    )
    state.add_rows("error", unsure, STAMP, lambda row: ask_for_order(state, row[STAMP]))
    current = repeated.filter(~old)
    later = current.group_by(key).agg(pl.col(ROW).first().alias(_KEPT_ROW))
    replaced = repeated.filter(old).unique([*key, STAMP], keep="first", maintain_order=True)
    state.add_rows(
        "warning",
        replaced.join(later, on=key, nulls_equal=True, maintain_order="left"),
        key[0],
        lambda row: (
            f"{_subject(row, key)} was submitted again later, in row {state.row_name(row[_KEPT_ROW])}. "
            "The later counts."
        ),
    )
    state.count_left_out(len(repeated) - len(current), "replaced")
    if not state.raw.is_current:
        return current
    return _without_undated(state, current.with_columns(moments[0].filter(~old)), key, values).drop(_MOMENT)


def _without_undated(
    state: TableState, rows: pl.DataFrame, key: Sequence[str], values: Sequence[str]
) -> pl.DataFrame:
    """Report the keys whose submissions differ and cannot be put in order, and keep one row of each."""
    answer = pl.struct(values)
    differ = answer.n_unique() > answer.filter(pl.col(STAMP).eq_missing(pl.col(STAMP).first())).n_unique()
    is_undated = (pl.col(_MOMENT).has_nulls() & differ).over(key)
    undated = rows.filter(is_undated).with_columns(
        rows=pl.col(ROW).unique(maintain_order=True).implode().over(key)
    )

    def describe(row: Row) -> str:
        stamp = "is blank" if row[STAMP] is None else f"{quoted(row[STAMP])} cannot be read"
        where = listing(list(map(state.row_name, row["rows"])))
        return (
            f"{_subject(row, key)} has different answers in rows {where}, "
            f"and this timestamp {stamp}, so the later is not known. "
            "Write it as 2026-01-31 14:30, or delete the earlier."
        )

    unread = undated.filter(pl.col(_MOMENT).is_null()).unique(key, keep="first", maintain_order=True)
    state.add_rows("error", unread, STAMP, describe)
    return rows.filter(~is_undated | pl.struct(key).is_first_distinct())


def _moments(state: TableState, stamps: pl.Series, order: str | None) -> pl.Series:
    """The timestamps as numbers in the order of time, which serials and Unix times already are."""
    numbers = stamps.str.strip_chars().str.replace(",", ".").cast(pl.Float64, strict=False)
    if numbers.null_count() == stamps.null_count():
        return numbers.alias(_MOMENT)
    dates = {
        text: read_date(text, order) or read_date(_ZONE_NAME.sub("", text), order)
        for text in stamps.drop_nulls().unique()
    }
    if state.raw.is_current and not any(dates.values()):
        dates |= read_spelt_out(list(dates), state.raw.frame[state.keys[STAMP]])
    seconds = {
        text: (in_utc(date) - dt.datetime(2000, 1, 1)).total_seconds() for text, date in dates.items() if date
    }
    return stamps.replace_strict(seconds, default=None, return_dtype=pl.Float64).alias(_MOMENT)


def without_old_forms(state: TableState, frame: pl.DataFrame) -> pl.DataFrame:
    """In a row for each choice, drop a student's earlier forms whole.

    A form is the rows that share a timestamp. Where rows have timestamps of their own, nothing is dropped.
    """
    student, course = state.table.key[:2]
    stamps = pl.col(STAMP).n_unique()
    is_again = (stamps.over(student, course, "slot") > 1) | (
        pl.col("rank").is_not_null() & (stamps.over(student, "rank", "slot") > 1)
    )
    owner = [student, "slot"] if frame["slot"].null_count() < len(frame) else [student]
    marked = frame.with_row_index(_PLACE).with_columns(is_again=is_again)
    marked = marked.with_columns(pl.col("is_again").any().over(owner), has_many=stamps.over(owner) > 1)
    again = marked.filter("is_again")
    is_by_row = (marked["has_many"] & ~marked["is_again"]).any() or again.select(
        *owner, STAMP
    ).is_unique().all()
    if is_by_row:
        return frame
    current = _latest(state, again, owner, [course, *state.table.values])[_PLACE]
    return frame.filter(~marked["is_again"] | marked[_PLACE].is_in(current.implode()))
