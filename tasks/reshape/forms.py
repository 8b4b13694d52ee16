"""A form's responses: previews are left out, and a blank or unfinished one never replaces a whole one."""

from collections.abc import Sequence

import polars as pl

from schemas.inputs.headers import plain
from tasks.records import ROW
from tasks.reshape.state import STAMP, TableState
from tasks.words import count, listing, quoted

_TRIALS = {
    "responsetype": r"(?i)^(.*preview.*|survey test|1|2|9|17)$",  # the numbers are Qualtrics' codes for them
    "distributionchannel": r"(?i)^(preview|test)$",
}
_UNFINISHED = dict.fromkeys(("finished", "complete"), r"(?i)^(false|0|n|no|falsch|faux|falso)$")


def responses(state: TableState, frame: pl.DataFrame) -> pl.DataFrame:
    """The rows of a form that are real responses. Those that were not finished are noted in the state."""
    is_form = STAMP in state.keys or "responseid" in map(plain, state.headers.values())
    if not (is_form and state.table.is_ranked and state.raw.is_current):
        return frame
    trials = _marked(state, frame, _TRIALS)
    if len(trials):
        state.add("warning", f"Left out as previews or tests of the form: {_rows(state, trials)}.")
    frame = state.without(frame, trials, "preview")
    state.unfinished = _marked(state, frame, _UNFINISHED)
    if state.mapping.unfinished == "skip":
        return state.without(frame, state.unfinished, "unfinished")
    return frame


def whole_responses(state: TableState, frame: pl.DataFrame) -> pl.DataFrame:
    """The rows that show best what a form's columns hold: the finished responses, if there are any."""
    frame = responses(state, frame)
    whole = frame.filter(~pl.col(ROW).is_in(state.unfinished.implode())) if len(state.unfinished) else frame
    return whole if len(whole) else frame


def _marked(state: TableState, frame: pl.DataFrame, patterns: dict[str, str]) -> pl.Series:
    """The numbers of the rows in which a column, known by its plain header, matches its pattern."""
    marks = [
        pl.col(key).str.strip_chars().str.contains(patterns[plain(text)])
        for key, text in state.headers.items()
        if plain(text) in patterns
    ]
    return frame.filter(pl.any_horizontal(marks))[ROW] if marks else frame[ROW].clear()


def _rows(state: TableState, rows: pl.Series) -> str:
    return f"{'row' if len(rows) == 1 else 'rows'} {listing(list(map(state.row_name, rows)))}"


def without_nameless_forms(
    state: TableState, rows: pl.DataFrame, name: str, answers: Sequence[str]
) -> pl.DataFrame:
    """Leave out the forms with no id that were also left blank or unfinished."""
    if not state.raw.is_current or (STAMP not in state.keys and state.unfinished.is_empty()):
        return rows
    is_unfinished, is_blank = pl.col(ROW).is_in(state.unfinished.implode()), _is_blank(answers)
    if name in state.keys:
        lost = rows.filter(pl.col(name).is_null() & (is_unfinished | is_blank))[ROW]
    else:
        lost = rows.filter(is_unfinished & is_blank)[ROW]
    if len(lost):
        state.add(
            "warning", f"Left out as blank or unfinished forms that name no {name}: {_rows(state, lost)}."
        )
    return state.without(rows, lost, "unfinished")


def without_lesser_forms(
    state: TableState, rows: pl.DataFrame, owner: Sequence[str], answers: Sequence[str]
) -> pl.DataFrame:
    """Of each owner's forms keep the whole ones, or else the unfinished ones, or else the blank ones.

    In the long layout a form is the rows that share a timestamp. A lone row there may be blank on purpose.
    """
    if not state.raw.is_current:
        return rows
    is_blank = _is_blank(answers)
    if state.layout == "long":
        is_blank = (is_blank.all() & (pl.len() > 1)).over(*owner, STAMP) if STAMP in rows else pl.lit(False)
    is_unfinished = pl.col(ROW).is_in(state.unfinished.implode())
    graded = rows.select(
        ROW, *owner, grade=pl.when(is_blank).then(0).when(is_unfinished).then(1).otherwise(2)
    )
    if graded["grade"].n_unique() < 2:
        return rows
    lesser = graded.with_columns(
        best=pl.col("grade").max().over(owner), kept=pl.col(ROW).get(pl.col("grade").arg_max()).over(owner)
    ).filter(pl.col("grade") < pl.col("best"), pl.col(owner[0]).is_not_null())
    state.add_rows(
        "warning",
        lesser.unique([*owner, "grade"], keep="first", maintain_order=True),
        owner[0],
        lambda row: (
            f"This form of {quoted(row[owner[0]])} is {'unfinished' if row['grade'] else 'blank'}, and was "
            f"left out: the one in row {state.row_name(row['kept'])} is not."
        ),
    )
    return state.without(rows, lesser[ROW], "unfinished")


def warn_of_unfinished_forms(state: TableState, rows: pl.DataFrame) -> None:
    """Say which of the rows that count are from unfinished forms."""
    if state.mapping.unfinished or state.unfinished.is_empty():
        return
    if len(used := state.unfinished.filter(state.unfinished.is_in(rows[ROW].implode()))):
        way_out = state.setting('unfinished = "skip"')
        state.add(
            "warning",
            f"{count(len(used), 'response')} that the form marks as unfinished, in {_rows(state, used)}, "
            f"will count as far as filled in. To leave such out, {way_out}. "
            'To keep them, set unfinished = "read" there.',
        )


def _is_blank(answers: Sequence[str]) -> pl.Expr:
    return pl.all_horizontal(
        pl.col(name).cast(pl.String).str.strip_chars().fill_null("") == "" for name in answers
    )
