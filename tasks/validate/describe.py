"""Describe, in plain lines, how each table was read."""

from collections.abc import Iterator

import polars as pl

from schemas.inputs import main_table
from tasks.records import Validated
from tasks.reshape.columns import unused_keys
from tasks.reshape.state import ORIGIN, STAMP, TableState, cell_words
from tasks.words import count, quoted, quoted_list

_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", "": "one column"}


def describe(state: TableState) -> Iterator[str]:
    yield f"{state.table.name}: {state.raw.file}"
    yield f"  {', '.join(_form(state))}"
    yield f"  {state.layout} layout"
    for name, key in state.keys.items():
        yield f"    {'timestamp' if name == STAMP else name} <- {quoted(key)}"
    if state.origins:
        across = next((name for name in state.listed if ORIGIN in state.listed[name].columns), "")
        what = {"matrix": f"a column for each {across}", "wide": "choices", "list": "ranked list"}
        yield f"    {what[state.layout]} <- {quoted_list(state.origins)}"
    if unused := unused_keys(state):
        yield f"    not used: {quoted_list(unused)}"


def without_choices(validated: Validated) -> str:
    """What to do about students who listed nothing: valid input, but it has no full plan."""
    main = main_table(str(validated.kind))
    if not main.is_ranked or validated.settings.unranked is not None:
        return ""
    (owner, item), choices = main.key[:2], validated.tables[main.name]
    needy = validated.tables[main.refers[owner]].filter(
        pl.col("penalty").is_null() & (pl.col("demand").fill_null(validated.settings.demand) > 0)
    )
    ids = needy.join(choices, on=owner, how="anti", maintain_order="left")[owner]
    if ids.is_empty():
        return ""
    worst = choices.select(
        pl.coalesce(pl.col("rank").max(), pl.col("score").max() - pl.col("score").min() + 1, 1)
    )
    costs = validated.settings.rank_costs
    worse = cell_words(max(costs) + 1 if costs else worst.item())
    return (
        f"{count(len(ids), owner)} listed no {item}, so no plan will place everyone: "
        f"{quoted_list(ids.to_list())}. To allow {item}s that were not listed, as worse than any that was, "
        f"set unranked = {worse} at the top of allot.toml."
    )


def _form(state: TableState) -> Iterator[str]:
    details = state.raw.details
    yield ("gzipped " if details.get("gzip") else "") + details.get(
        "format", "frame" if state.has_file else "edits"
    )
    if "sheet" in details:
        yield f"sheet {quoted(details['sheet'])}"
    if "encoding" in details:
        yield details["encoding"]
    if "separator" in details:
        yield _SEPARATORS.get(details["separator"], f"separated by {quoted(details['separator'])}")
    if state.mapping.header_row == 0:
        yield "no header"
    if state.header_row:
        yield f"header in row {state.header_row}"
    yield count(state.num_in_file(state.raw.frame), "row")
