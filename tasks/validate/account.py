"""In plain lines, how each table was read."""

from collections.abc import Iterator

from tasks.read.spelling import quoted, quoted_list
from tasks.validate.columns import unused_keys
from tasks.validate.sheet import ORIGIN, STAMP, Sheet
from tasks.words import count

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
