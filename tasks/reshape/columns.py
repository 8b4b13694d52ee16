"""Which raw column is which of the table's. If two could be meant, the user is asked."""

import re
from collections.abc import Collection, Mapping

from schemas.inputs import KINDS
from schemas.inputs.headers import find_header, match_headers, plain, plain_names, spellings
from schemas.inputs.tables import WHEN
from tasks.records import ROW
from tasks.reshape.cancelled import warn_if_rows_are_gone
from tasks.reshape.meetings import says_when
from tasks.reshape.state import SAMPLE, STAMP, TableState
from tasks.reshape.unused_rules import warn_if_a_rule
from tasks.words import closest, did_you_mean, quoted, quoted_list

_STAMPS = plain_names(
    "timestamp, time stamp, completion time, submitted, submitted at, submitted on, date submitted, "
    "submission time, submission date, recorded date, last modified, updated at, modified at, "
    "zeitstempel, horodateur, marca temporal"
)
_LATER_STAMPS = plain_names(  # which a night of the first edition does not know
    "horodatage, carimbo de data/hora, informazioni cronologiche, tijdstempel, tidsstämpel, tidsstempel, "
    "aikaleima, sygnatura czasowa, časová značka, отметка времени, タイムスタンプ, "
    "fertigstellungszeit, hora de finalización, tijd van voltooien, ora di completamento"
)
_ASIDE = re.compile(
    r"(your|full|first|last|given|family|user|student|employee|worker)?"
    r"(name|surname|email|emailaddress|id|comments?|notes?|remarks?|description)|"
    r"readfrom|starttime|lastmodifiedtime|totals?|sum|average|avg|mean|" + "|".join(_STAMPS)
)
_ABSENCE = plain_names("absent, absence, unavailable, not available, sick, off, away, on leave")
_MOST_REVIEWED = 200  # unused columns: each costs a search for a likeness
_MISSPELT, _SLIP = 0.74, 0.83  # likenesses: one wrong letter in four is a warning, and in six an error
_NO_HEADER = re.compile(r"|Unnamed: \d+|__index_level_\d+__|__UNNAMED__\d+")


def has_no_header(state: TableState, key: str) -> bool:
    return bool(_NO_HEADER.fullmatch(state.headers[key]))


def is_aside(header: str) -> bool:
    """Whether forms and spreadsheets commonly have this column beside their data."""
    return bool(_ASIDE.fullmatch(plain(header)))


def mapped_key(state: TableState, wanted: str, setting: str) -> str | None:
    keys = find_header(wanted, state.headers)
    if len(keys) == 1:
        return keys[0]
    if keys:
        problem = f"which could be {quoted_list(keys, 'or')}. Spell it as one of these."
    else:
        headers = list(state.headers)
        problem = f"but the headers are {quoted_list(headers)}.{did_you_mean(wanted, headers)}"
    state.add("error", f"In allot.toml, {setting} names {quoted(wanted)}, {problem}", row=state.header_row)
    return None


def mapped_choices(state: TableState) -> dict[str, tuple[str | None, int]]:
    """The slot and the place of each column that the mapping's `choices` names. None if one is not there."""
    given = state.mapping.choices or []
    columns = {
        mapped_key(state, wanted, "choices"): (slot, place)
        for slot, headers in (given.items() if isinstance(given, dict) else [(None, given)])
        for place, wanted in enumerate(headers, 1)
    }
    return {} if None in columns else {str(key): place for key, place in columns.items()}


def usable_headers(state: TableState) -> dict[str, str]:
    aside = [*state.mapping.ignore, *state.mapping.cancelled, *state.mapping.open_to]
    ignored = {key for wanted in aside for key in find_header(wanted, state.headers)}
    return {key: header for key, header in state.headers.items() if key not in ignored}


def candidates(state: TableState) -> dict[str, list[str]]:
    """For each column the keys that fit it best: none if its mapping is wrong. Also finds the timestamp."""
    headers = usable_headers(state)
    mapped = {name: mapped_key(state, wanted, "columns") for name, wanted in state.mapping.columns.items()}
    chosen = {name: key for name, key in mapped.items() if key}
    found = match_headers(state.table, headers, chosen)
    for name, reason in _idle_columns(state, found).items():
        state.set_aside |= dict.fromkeys(found.pop(name), reason)
    found.update({name: [] for name in mapped if name not in chosen})
    known = [*_STAMPS, *_LATER_STAMPS] if state.raw.is_current else _STAMPS
    stamps = sorted((known.index(plain(text)), key) for key, text in headers.items() if plain(text) in known)
    for key in found.pop("timestamp", [key for _, key in stamps[:1]]):
        state.keys[STAMP] = key
    return found


def _idle_columns(state: TableState, found: Mapping[str, list[str]]) -> dict[str, str]:
    """The added columns that are to be left unread, whatever their headers, and why."""
    names = [name for name in found if name in state.table.columns and state.table.columns[name].is_added]
    if not state.raw.is_current:
        return dict.fromkeys(names, "this night is read as the release that stored it read it.")
    idle = dict(state.idle)
    if "section" not in found:
        idle |= dict.fromkeys(("part", "parent", "config"), "it is for sections. Add a column section.")
    when = [name for name in names if name in WHEN and "meets" in state.table.columns]
    is_told = {*state.mapping.columns, *state.mapping.defaults}.intersection(WHEN) or state.table.has_repeats
    if when and not is_told and not {"days", "start", "end"} <= set(map(plain, state.headers.values())):
        cells = state.raw.frame.select(found[name][0] for name in when).unique(maintain_order=True)
        if not says_when(cells.head(SAMPLE)):
            advice = "Give days, start and end, or a column meets with cells such as Mon 09:00-10:15."
            idle |= dict.fromkeys(when, f"a meeting needs both a day and a time. {advice}")
    return {name: idle[name] for name in names if name in idle}


def choose_column(state: TableState, name: str, found: dict[str, list[str]], *, is_required: bool) -> None:
    """Give the column `name` its key, or report why it has none."""
    keys = found.get(name)
    if keys and len(keys) > 1:
        keys = _distinct_columns(state, keys)
    if keys and len(keys) == 1:
        state.keys[name] = keys[0]
        return
    if keys:
        likeliest = min(keys, key=lambda key: plain(key) == "id")  # a form's "ID" counts its responses
        way_out = state.setting(f"columns = {{ {name} = {quoted(likeliest)} }} (or another)")
        state.add(
            "error", f"The column {name} could be {quoted_list(keys, 'or')}. To choose, {way_out}.", keys[0]
        )
    elif keys is None and is_required:
        report_missing(state, name, [key for keys in found.values() for key in keys])
    if keys is not None or is_required:
        state.reported[name] = None


def _distinct_columns(state: TableState, keys: list[str]) -> list[str]:
    """The keys, without empty columns, an anonymous form's email, and copies of the first."""
    frame = state.raw.frame
    filled = [key for key in keys if (frame[key] != "anonymous").any()] or keys[:1]
    return [key for key in filled if key == filled[0] or not frame[key].equals(frame[filled[0]])]


def report_missing(state: TableState, name: str, taken: Collection[str], other_way: str = "") -> None:
    free = [key for key in state.headers if key not in taken]
    guess = closest(name, free)
    way_out = state.setting(f"columns = {{ {name} = {quoted(guess or '...')} }}")
    state.add(
        "error",
        f"There is no column {name} among {quoted_list(list(state.headers))}."
        + (f" Did you mean {quoted(guess)}?" if guess else "")
        + f" Name it so, or {way_out}.{other_way}",
        row=state.header_row,
    )


def unused_keys(state: TableState) -> list[str]:
    used = {*state.keys.values(), *state.origins, *state.traits}
    return [key for key in usable_headers(state) if key not in used]


def unmentioned_keys(state: TableState) -> list[str]:
    """The unused columns that have cells, and that no finding speaks of."""
    told = {finding.column for finding in (*state.unused_rules, *state.findings)}
    return [
        key for key in unused_keys(state) if state.title(key) not in told and state.raw.frame[key].count()
    ]


def review_unused(state: TableState) -> None:
    """Report each column that does not count, though the user may well think that it does."""
    keys = list(state.headers)
    beyond = keys[state.raw.details.get("header_width", len(keys)) :]
    unused = unused_keys(state)
    _report_overflow(state, [key for key in beyond if key in unused])
    absent = [name for name in state.table.columns if name not in state.keys and name not in state.reported]
    absent = [
        name
        for name in absent
        if name not in state.table.values
        and not (state.table.columns[name].is_required or state.table.columns[name].is_added)
    ]
    for key in [key for key in unused if key not in beyond][:_MOST_REVIEWED]:
        if not has_no_header(state, key):
            _review_header(state, key, absent)
        elif key != keys[0]:
            state.add("warning", "This column has cells but no header, so it is not used.", key)


def _report_overflow(state: TableState, keys: list[str]) -> None:
    if not keys:
        return
    frame = state.raw.frame
    cells = frame[keys[0]].str.strip_chars().replace("", None)
    for key in keys[1:]:
        cells = cells.fill_null(frame[key].str.strip_chars().replace("", None))
    separator = quoted(state.raw.details.get("separator", ","))
    state.add_rows(
        "error",
        cells.to_frame("extra").with_columns(frame[ROW]).drop_nulls(),
        "extra",
        lambda row: (
            f"The row has more cells than the header: {quoted(row['extra'])} is left over. "
            f"Put quotes around a cell that holds {separator}, or give the last column a header."
        ),
    )


def _review_header(state: TableState, key: str, absent: list[str]) -> None:
    spelt = plain(state.headers[key])
    is_status = warn_if_rows_are_gone(state, key)
    if key in state.set_aside and state.layout == "long":
        if state.raw.frame[key].count():
            way_out = state.setting(f"ignore = [{quoted(key)}]")
            message = (
                f"The plan ignores this column, since {state.set_aside[key]} To silence this, {way_out}."
            )
            state.add_unused_rule(message, key)
        return
    if is_aside(spelt):
        if "min_load" in state.table.columns or "max_tasks" in state.table.columns:  # not a form's start time
            warn_if_a_rule(state, key)
        return
    ignore = f"ignore = [{quoted(key)}]"
    by_spelling = {plain(name): name for name in absent}
    misspelt = closest(spelt, list(by_spelling), _MISSPELT) if absent else None
    contained = next((known for known in by_spelling if known in spelt), None)
    if "available" in absent and spelt in _ABSENCE:
        message = "This column is not used. To leave a worker out, write no in a column available."
        state.add("warning", message, key)
    elif known := misspelt or contained:
        name = by_spelling[known]
        is_slip = closest(spelt, [known], _SLIP) is not None or spelt == f"{known}s"
        way_out = state.setting(f"columns = {{ {name} = {quoted(key)} }}")
        message = f"This column is not used. If it is {name}, name it so, or {way_out}. If not, set {ignore}."
        state.add("error" if is_slip else "warning", message, key)
    elif home := home_of(state, spelt):
        state.add(
            "warning", f"This column is not used here: it belongs in the table {home}. Move it there.", key
        )
    elif rival := _rival_of(state, key):
        way_out = state.setting(f"columns = {{ {rival} = {quoted(key)} }}")
        used = quoted(state.title(state.keys[rival]))
        state.add(
            "warning", f"This column is not used: {used} is the {rival}. If this one is, {way_out}.", key
        )
    elif not is_status and not warn_if_a_rule(state, key):
        _warn_if_misspelt(state, key)


def _warn_if_misspelt(state: TableState, key: str) -> None:
    """Warn of a near miss of an added column. It is no error, as the first release took it without a word."""
    columns = state.table.columns
    absent = {plain(name): name for name in columns if columns[name].is_added and name not in state.keys}
    known = closest(plain(state.headers[key]), list(absent), _SLIP) if absent else None
    if known and key not in state.set_aside:
        way_out = state.setting(f"columns = {{ {absent[known]} = {quoted(key)} }}")
        advice = (
            f"name it so, or {way_out}" if state.layout == "long" else "give each choice a row of its own"
        )
        message = f"If it is {absent[known]}, {advice}. If not, set ignore = [{quoted(key)}]."
        state.add("warning", f"This column is not used. {message}", key)


def home_of(state: TableState, spelt: str) -> str | None:
    """The roster that has a column with this plain header, unless the table could have one too."""
    if state.layout == "long" and any(
        spelt in spellings(state.table, name)[3] for name in state.table.values
    ):
        return None
    tables = next(tables for tables in KINDS.values() if state.table in tables.values())
    rosters = [table for table in tables.values() if table.role == "roster" and state.table.role == "main"]
    return next((table.name for table in rosters if spelt in map(plain, list(table.columns)[1:])), None)


def _rival_of(state: TableState, key: str) -> str | None:
    """The column that this header also names, if taking it in place of the better header would matter."""
    spelt, frame = plain(state.headers[key]), state.raw.frame
    for name, column in state.table.columns.items():
        if name not in state.keys:
            continue
        exact, synonyms, _, guesses, _ = spellings(state.table, name)
        if column.form != "id" and name not in state.mapping.columns and spelt in exact | synonyms | guesses:
            return name
        if (
            spelt in (f"{name}id", f"{name}number")
            and frame[key].n_unique() > frame[state.keys[name]].n_unique()
        ):
            return name
    return None
