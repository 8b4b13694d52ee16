"""In plain lines, how each table was read."""

from collections.abc import Iterator

import polars as pl

from tasks.records import Validated
from tasks.validate.columns import unused_keys
from tasks.validate.sheet import ORIGIN, STAMP, Sheet, cell_words
from tasks.words import count, quoted, quoted_list

_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", "": "one column"}


def account(sheet: Sheet) -> Iterator[str]:
    yield f"{sheet.table.name}: {sheet.raw.file}"
    yield f"  {', '.join(_form(sheet))}"
    yield f"  {sheet.layout} layout"
    for name, key in sheet.keys.items():
        yield f"    {'timestamp' if name == STAMP else name} <- {quoted(key)}"
    if sheet.origins:
        across = next((name for name in sheet.listed if ORIGIN in sheet.listed[name].columns), "")
        what = {"matrix": f"a column for each {across}", "wide": "choices", "list": "ranked list"}
        yield f"    {what[sheet.layout]} <- {quoted_list(sheet.origins)}"
    if unused := unused_keys(sheet):
        yield f"    not used: {quoted_list(unused)}"


def without_choices(validated: Validated) -> str:
    """What to do about students who listed nothing: valid input, but it has no full plan."""
    if validated.kind != "students" or validated.settings.unranked is not None:
        return ""
    needy = validated.tables["students"].filter(
        pl.col("penalty").is_null() & (pl.col("demand").fill_null(validated.settings.demand) > 0)
    )
    ids = needy.join(validated.tables["choices"], on="student", how="anti", maintain_order="left")["student"]
    if ids.is_empty():
        return ""
    worst = validated.tables["choices"].select(
        pl.coalesce(pl.col("rank").max(), pl.col("score").max() - pl.col("score").min() + 1, 1)
    )
    costs = validated.settings.rank_costs
    worse = cell_words(max(costs) + 1 if costs else worst.item())
    return (
        f"{count(len(ids), 'student')} listed no course, so no plan will place everyone: "
        f"{quoted_list(ids.to_list())}. To allow courses that were not listed, as worse than any that was, "
        f"set unranked = {worse} at the top of allot.toml."
    )


def _form(sheet: Sheet) -> Iterator[str]:
    details = sheet.raw.details
    yield ("gzipped " if details.get("gzip") else "") + details.get("format", "frame")
    if "sheet" in details:
        yield f"sheet {quoted(details['sheet'])}"
    if "encoding" in details:
        yield details["encoding"]
    if "separator" in details:
        yield _SEPARATORS.get(details["separator"], f"separated by {quoted(details['separator'])}")
    if sheet.header_row:
        yield f"header in row {sheet.header_row}"
    yield count(len(sheet.raw.frame), "row")
