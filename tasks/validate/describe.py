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
    yield f"  {', '.join(form_of(state))}"
    yield f"  {state.layout} layout"
    for name, key in state.keys.items():
        yield f"    {_role(name)} <- {quoted(key)}"
    if state.origins:
        yield f"    {_role_of_origins(state)} <- {quoted_list(state.origins)}"
    if unused := unused_keys(state):
        yield f"    not used: {quoted_list(unused)}"


def roles_of(state: TableState) -> dict[str, str]:
    """What each column that is used was read as, by its key."""
    roles = {key: _role(name) for name, key in state.keys.items()}
    return roles | {key: _role_of_origins(state) for key in state.origins}


def _role(name: str) -> str:
    return "timestamp" if name == STAMP else name


def _role_of_origins(state: TableState) -> str:
    across = next((name for name in state.listed if ORIGIN in state.listed[name].columns), "")
    return {"matrix": f"a column for each {across}", "wide": "choices", "list": "ranked list"}[state.layout]


def without_choices(validated: Validated) -> str:
    """What to do about students who listed nothing: valid input, but it has no full plan."""
    if not (who := unlisted_people(validated)):
        return ""
    return (
        f"{who} To allow {main_table(str(validated.kind)).key[1]}s that were not listed, as worse than any "
        f"that was, set unranked = {cell_words(last_resort(validated))} at the top of allot.toml."
    )


def unlisted_people(validated: Validated) -> str:
    """A sentence on those who listed nothing and must be placed, or nothing."""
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
    return (
        f"{count(len(ids), owner)} listed no {item}, so no plan will place everyone: "
        f"{quoted_list(ids.to_list())}."
    )


def last_resort(validated: Validated) -> float:
    """A value of the setting `unranked` that makes what was not listed worse than all that was."""
    if costs := validated.settings.rank_costs:
        return max(costs) + 1
    worst = pl.coalesce(pl.col("rank").max(), pl.col("score").max() - pl.col("score").min() + 1, 1)
    return validated.tables[main_table(str(validated.kind)).name].select(worst).item()


def form_of(state: TableState) -> Iterator[str]:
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
