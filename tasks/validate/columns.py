"""Which raw column is which of the table's. If two could be meant, the user is asked."""

import re
from collections.abc import Collection

from schemas.inputs import KINDS
from schemas.inputs.headers import find_header, match_headers, plain, plain_names, spellings
from tasks.records import ROW
from tasks.validate.sheet import STAMP, Sheet
from tasks.words import closest, did_you_mean, quoted, quoted_list

_STAMPS = plain_names(
    "timestamp, time stamp, completion time, submitted, submitted at, submitted on, date submitted, "
    "submission time, submission date, recorded date, last modified, updated at, modified at, "
    "zeitstempel, horodateur, marca temporal"
)
_ASIDE = re.compile(
    r"(your|full|first|last|given|family|user|student|employee|worker)?"
    r"(name|surname|email|emailaddress|id|comments?|notes?|remarks?|description)|"
    r"starttime|lastmodifiedtime|totals?|sum|average|avg|mean|" + "|".join(_STAMPS)
)
_ABSENCE = plain_names("absent, absence, unavailable, not available, sick, off, away, on leave")
_NO_HEADER = re.compile(r"|Unnamed: \d+|__index_level_\d+__|__UNNAMED__\d+")


def has_no_header(sheet: Sheet, key: str) -> bool:
    return bool(_NO_HEADER.fullmatch(sheet.headers[key]))


def is_aside(header: str) -> bool:
    """Whether forms and spreadsheets commonly have this column beside their data."""
    return bool(_ASIDE.fullmatch(plain(header)))


def mapped_key(sheet: Sheet, wanted: str, setting: str) -> str | None:
    keys = find_header(wanted, sheet.headers)
    if len(keys) == 1:
        return keys[0]
    if keys:
        problem = f"which could be {quoted_list(keys, 'or')}. Spell it as one of these."
    else:
        headers = list(sheet.headers)
        problem = f"but the headers are {quoted_list(headers)}.{did_you_mean(wanted, headers)}"
    sheet.add("error", f"In allot.toml, {setting} names {quoted(wanted)}, {problem}", row=sheet.header_row)
    return None


def usable_headers(sheet: Sheet) -> dict[str, str]:
    ignored = {key for wanted in sheet.mapping.ignore for key in find_header(wanted, sheet.headers)}
    return {key: header for key, header in sheet.headers.items() if key not in ignored}


def candidates(sheet: Sheet) -> dict[str, list[str]]:
    """For each column the keys that fit it best: none if its mapping is wrong. Also finds the timestamp."""
    headers = usable_headers(sheet)
    mapped = {name: mapped_key(sheet, wanted, "columns") for name, wanted in sheet.mapping.columns.items()}
    chosen = {name: key for name, key in mapped.items() if key}
    found = match_headers(sheet.table, headers, chosen)
    found.update({name: [] for name in mapped if name not in chosen})
    stamps = sorted(
        (_STAMPS.index(plain(text)), key) for key, text in headers.items() if plain(text) in _STAMPS
    )
    for key in found.pop("timestamp", [key for _, key in stamps[:1]]):
        sheet.keys[STAMP] = key
    return found


def settle(sheet: Sheet, name: str, found: dict[str, list[str]], *, is_required: bool) -> None:
    """Give the column its key, or say why it has none."""
    keys = found.get(name)
    if keys and len(keys) > 1:
        keys = _distinct_columns(sheet, keys)
    if keys and len(keys) == 1:
        sheet.keys[name] = keys[0]
        return
    if keys:
        likeliest = min(keys, key=lambda key: plain(key) == "id")  # a form's "ID" counts its responses
        way_out = sheet.setting(f"columns = {{ {name} = {quoted(likeliest)} }} (or another)")
        sheet.add(
            "error", f"The column {name} could be {quoted_list(keys, 'or')}. To choose, {way_out}.", keys[0]
        )
    elif keys is None and is_required:
        report_missing(sheet, name, [key for keys in found.values() for key in keys])
    if keys is not None or is_required:
        sheet.reported[name] = None


def _distinct_columns(sheet: Sheet, keys: list[str]) -> list[str]:
    """An empty column, an anonymous form's email, or a copy of another column leaves nothing to ask."""
    frame = sheet.raw.frame
    filled = [key for key in keys if (frame[key] != "anonymous").any()] or keys[:1]
    return [key for key in filled if key == filled[0] or not frame[key].equals(frame[filled[0]])]


def report_missing(sheet: Sheet, name: str, taken: Collection[str], other_way: str = "") -> None:
    free = [key for key in sheet.headers if key not in taken]
    guess = closest(name, free)
    way_out = sheet.setting(f"columns = {{ {name} = {quoted(guess or '...')} }}")
    sheet.add(
        "error",
        f"There is no column {name} among {quoted_list(list(sheet.headers))}."
        + (f" Did you mean {quoted(guess)}?" if guess else "")
        + f" Name it so, or {way_out}.{other_way}",
        row=sheet.header_row,
    )


def unused_keys(sheet: Sheet) -> list[str]:
    used = {*sheet.keys.values(), *sheet.origins}
    return [key for key in usable_headers(sheet) if key not in used]


def review_unused(sheet: Sheet) -> None:
    """Speak up about each column that does not count, though the user may well think that it does."""
    keys = list(sheet.headers)
    beyond = keys[sheet.raw.details.get("header_width", len(keys)) :]
    unused = unused_keys(sheet)
    _report_overflow(sheet, [key for key in beyond if key in unused])
    absent = [name for name in sheet.table.columns if name not in sheet.keys and name not in sheet.reported]
    absent = [
        name
        for name in absent
        if name not in sheet.table.values and not sheet.table.columns[name].is_required
    ]
    for key in [key for key in unused if key not in beyond][:200]:
        if not has_no_header(sheet, key):
            _review_header(sheet, key, absent)
        elif key != keys[0]:
            sheet.add("warning", "This column has cells but no header, so it is not used.", key)


def _report_overflow(sheet: Sheet, keys: list[str]) -> None:
    if not keys:
        return
    frame = sheet.raw.frame
    cells = frame[keys[0]].str.strip_chars().replace("", None)
    for key in keys[1:]:
        cells = cells.fill_null(frame[key].str.strip_chars().replace("", None))
    separator = quoted(sheet.raw.details.get("separator", ","))
    sheet.add_rows(
        "error",
        cells.to_frame("extra").with_columns(frame[ROW]).drop_nulls(),
        "extra",
        lambda row: (
            f"The row has more cells than the header: {quoted(row['extra'])} is left over. "
            f"Put quotes around a cell that holds {separator}, or give the last column a header."
        ),
    )


def _review_header(sheet: Sheet, key: str, absent: list[str]) -> None:
    spelt = plain(sheet.headers[key])
    if is_aside(spelt):
        return
    ignore = f"ignore = [{quoted(key)}]"
    by_spelling = {plain(name): name for name in absent}
    misspelt = closest(spelt, list(by_spelling), likeness=0.74) if absent else None
    contained = next((known for known in by_spelling if known in spelt), None)
    if "available" in absent and spelt in _ABSENCE:
        message = "This column is not used. To leave a worker out, write no in a column available."
        sheet.add("warning", message, key)
    elif known := misspelt or contained:
        name = by_spelling[known]
        is_slip = closest(spelt, [known], likeness=0.83) is not None or spelt == f"{known}s"
        way_out = sheet.setting(f"columns = {{ {name} = {quoted(key)} }}")
        message = f"This column is not used. If it is {name}, name it so, or {way_out}. If not, set {ignore}."
        sheet.add("error" if is_slip else "warning", message, key)
    elif home := _home_of(sheet, spelt):
        sheet.add(
            "warning", f"This column is not used here: it belongs in the table {home}. Move it there.", key
        )
    elif rival := _rival_of(sheet, key):
        way_out = sheet.setting(f"columns = {{ {rival} = {quoted(key)} }}")
        used = quoted(sheet.title(sheet.keys[rival]))
        sheet.add(
            "warning", f"This column is not used: {used} is the {rival}. If this one is, {way_out}.", key
        )


def _home_of(sheet: Sheet, spelt: str) -> str | None:
    tables = next(tables for tables in KINDS.values() if sheet.table in tables.values())
    rosters = [table for table in tables.values() if table.role == "roster" and sheet.table.role == "main"]
    return next((table.name for table in rosters if spelt in map(plain, list(table.columns)[1:])), None)


def _rival_of(sheet: Sheet, key: str) -> str | None:
    """The column that this header also names, if taking it in place of the better header would matter."""
    spelt, frame = plain(sheet.headers[key]), sheet.raw.frame
    for name, column in sheet.table.columns.items():
        if name not in sheet.keys:
            continue
        exact, synonyms, _, guesses, _ = spellings(sheet.table, name)
        if column.form != "id" and spelt in exact | synonyms | guesses:
            return name
        if (
            spelt in (f"{name}id", f"{name}number")
            and frame[key].n_unique() > frame[sheet.keys[name]].n_unique()
        ):
            return name
    return None
