"""Whether rows that have the same id are about one person or one course, by their other columns."""

import re
from collections.abc import Iterator

import polars as pl

from schemas.inputs.headers import plain, spellings, tokens
from tasks.records import ROW
from tasks.reshape.columns import unused_keys
from tasks.reshape.ids import EMAIL, first_of_each, loosely, may_repeat, tidied
from tasks.reshape.state import SAMPLE, STAMP, Row, TableState
from tasks.words import closest, quoted

_WHOSE = "(please)?(whatis|whats|enter|type|give|provide)?(your)?"
_CODE = re.compile(
    _WHOSE + "((user|uni|university|school|campus|college|net|sis|staff)id|username|login|idnumber|"
    "(roll|registration|matriculation|admission|enrol+ment)(no|number)|externaldatareference|"
    "(school|university|recipient)?e?mail(address|adresse)?|dateofbirth|birthdate)"
)
_NAME = re.compile(
    _WHOSE + "(recipient|user)?((full|first|last|given|family|display)name|surname|forename|"
    "vorname|nachname|nom|prenom|nombre|apellidos?|cognome|voornaam|achternaam)"
)
_OFFERING = re.compile(
    "(section|slot|timeslot|period|term|semester|teacher|instructor|lecturer|supervisor)(id|name|no|number)?"
)
_SOMEONE_ELSE = re.compile("parent|guardian|teacher|tutor|advis[eo]r|supervisor|manager|partner|friend|mate")
_NOT_OF_A_PERSON = re.compile(
    "comment|remark|notes?$|reason|why|(response|submission|entry|session|record)(id|no|number|key)|token"
)
_CAPITALISED = r"[\p{Lu}\p{Lo}][\p{L}\p{M}'\x{2019}.-]*"
_LIKE_A_NAME = rf"^{_CAPITALISED}(,? (\p{{Ll}}{{1,3}} ){{0,2}}{_CAPITALISED}){{0,4}}$"
_LIKE_A_TYPED_NAME = r"^\p{L}[\p{L}\p{M}'\x{2019}.-]*( [\p{L}\p{M}'\x{2019}.-]+){0,2}$"  # in any letter case
_LIKE_A_CODE = r"^(\p{L}[\p{L}._/-]{0,20}\d[\d/-]*\p{L}?|\d{4,9}\p{L}?)$"  # ten digits are a time or a phone
_NEARLY_ALL = 0.8  # real columns have blanks and namesakes
_FEWEST_VALUES = 3  # two could be yes and no
_MOST_COMPARED = 20_000  # pairs of differently spelt names, each of which is compared in Python
_FIRST = "_first"


def check_identity(state: TableState, frame: pl.DataFrame, name: str, ids: pl.Series) -> pl.Series:
    """Report and give the ids that stand for more than one. `ids` has one for each row of `frame`."""
    shared = ids.clear()
    if not state.raw.is_current or name not in state.keys:
        return shared
    for key, is_name in _identifying_columns(state, frame, name, ids):
        rows = first_of_each(pl.DataFrame({name: ids, "cell": frame[key], ROW: frame[ROW]}), [name, "cell"])
        rows = rows.drop_nulls()
        if len(state.table.key) > 1 and _holds_emails(rows["cell"]):
            _warn_of_shared_email(state, rows, name, key)
        if not may_repeat([rows[name]]):
            continue
        rows = rows.filter(pl.col(name).is_duplicated())
        rows = rows.with_columns(loose=loosely(tidied(rows["cell"])).str.strip_chars_start("0"))
        rows = rows.filter(~pl.col("loose").is_in(["anonymous", "", "-", "n/a"]))
        clashes = rows.with_columns(pl.col(ROW, "cell", "loose").first().over(name).name.prefix(_FIRST))
        clashes = clashes.filter(
            pl.col("loose") != pl.col(f"{_FIRST}loose"), ~pl.col(name).is_in(shared.implode())
        )
        if is_name:
            clashes = clashes.head(_MOST_COMPARED)
            names = clashes.select("cell", f"{_FIRST}cell").iter_rows()
            clashes = clashes.filter(
                pl.Series([not may_be_one_name(*pair) for pair in names], dtype=pl.Boolean)
            )
        if len(clashes) and _goes_with(state, frame, name, key):
            _report(state, clashes.unique(name, keep="first", maintain_order=True), name, key)
            shared = pl.concat([shared, clashes[name]])
    return shared


def may_be_one_name(first: str, second: str) -> bool:
    """Whether each word of the shorter name is in the longer, perhaps cut short or misspelt.

    >>> may_be_one_name("Tan, Alexander", "alex tan"), may_be_one_name("Alex Tan", "Bo Tan")
    (True, False)
    """
    shorter, longer = sorted((tokens(first), tokens(second)), key=len)
    return plain(first) == plain(second) or all(
        word in longer
        or (
            word.isalpha()
            and (
                any(other.startswith(word) or word.startswith(other) for other in longer)
                or bool(closest(word, longer, 0.8))
            )
        )
        for word in shorter
    )


def _identifying_columns(
    state: TableState, frame: pl.DataFrame, name: str, ids: pl.Series
) -> Iterator[tuple[str, bool]]:
    """The unused columns that also say whose a row is, and whether each holds names. Codes come first."""
    _, codes, names, _, _ = spellings(state.table, name)
    is_owner = name == state.table.key[0] or state.layout != "long"
    has_seats = "min_load" in state.table.columns
    is_one_row_each = is_owner and not has_seats and (state.layout != "long" or len(state.table.key) == 1)
    unused = unused_keys(state)[:SAMPLE]
    is_by_email = bool(unused) and is_owner and not has_seats and _holds_emails(ids)  # which siblings share
    num_ids = ids.n_unique() if unused and (is_one_row_each or is_by_email) and may_repeat([ids]) else 0
    found = {}
    for key in unused:
        spelt = plain(state.headers[key])
        own = re.sub(f"^{_WHOSE}", "", spelt)
        if own in ("id", "code", "respondentid"):
            if is_owner and not _counts_rows(state, frame[key]):
                found[key] = False
        elif own in names or (is_owner and (own in ("name", "title") or _NAME.fullmatch(spelt))):
            found[key] = True
        elif (
            (own in codes and re.search("(id|code|no|nr|number|ref|nummer)$", own))
            or (has_seats and _OFFERING.fullmatch(spelt))
            or (is_owner and not has_seats and _is_personal(spelt, frame[key]))
        ):
            found[key] = False
        elif num_ids and not _NOT_OF_A_PERSON.search(spelt) and not _SOMEONE_ELSE.search(spelt):
            if not is_one_row_each and _NEARLY_ALL * frame[key].n_unique() > num_ids + 1:
                continue  # it is about the row
            if _is_one_each(frame[key], _LIKE_A_CODE, num_ids):
                found[key] = False
            elif _is_one_each(frame[key], _LIKE_A_NAME + f"|{_LIKE_A_TYPED_NAME}" * is_by_email, num_ids):
                found[key] = True
    return iter(sorted(found.items(), key=lambda item: item[1]))


def _is_one_each(cells: pl.Series, pattern: str, num_ids: int) -> bool:
    """Whether most cells look like `pattern`, and there is a different one for nearly each id."""
    some = tidied(cells.head(SAMPLE)).drop_nulls()
    if 2 * some.str.contains(pattern).sum() <= len(some):
        return False
    return cells.drop_nulls().n_unique() >= max(_FEWEST_VALUES, _NEARLY_ALL * num_ids)


def _is_personal(spelt: str, cells: pl.Series) -> bool:
    return bool(_CODE.fullmatch(spelt)) or (not _SOMEONE_ELSE.search(spelt) and _holds_emails(cells))


def _holds_emails(cells: pl.Series) -> bool:
    some = cells.head(SAMPLE).drop_nulls().str.strip_chars()
    return 2 * some.str.contains(EMAIL).sum() > len(some)


def _counts_rows(state: TableState, cells: pl.Series) -> bool:
    """Whether a column "ID" only numbers a form's responses, or the rows of a long table of pairs."""
    is_numbered = STAMP in state.keys or (state.layout == "long" and len(state.table.key) > 1)
    return is_numbered and not may_repeat([cells])


def _goes_with(state: TableState, frame: pl.DataFrame, name: str, key: str) -> bool:
    """Whether a column is about this id. In a long table it may be about the other id, or about the row."""
    others = [state.keys[other] for other in state.table.key[:2] if other != name and other in state.keys]
    if state.layout != "long" or not others:
        return True
    num_values, num_others = frame[key].n_unique(), frame[others[0]].n_unique()
    is_sure = name == state.table.key[0] and plain(state.headers[key]) not in ("id", "code", "name", "title")
    if frame.select(others[0], key).n_unique() == num_others and (num_others < len(frame) or not is_sure):
        return False
    is_telling = frame.select(state.keys[name], key).n_unique() < 2 * num_values
    return is_telling and (is_sure or num_values < len(frame))


def _report(state: TableState, clashes: pl.DataFrame, name: str, key: str) -> None:
    ignore = f"ignore = [{quoted(key)}]"
    if _OFFERING.fullmatch(plain(state.headers[key])):
        has_none = "section" in state.table.columns and "section" not in state.keys
        if_two, if_one = ", or tell them apart in a column section" * has_none, state.setting(ignore)
    else:
        if_two, if_one = (
            ", or " + state.setting(f"columns = {{ {name} = {quoted(key)} }}"),
            f"set {ignore} there",
        )

    def describe(row: Row) -> str:
        return (
            f"Rows {state.row_name(row[_FIRST + ROW])} and {state.row_name(row[ROW])} are both "
            f"{quoted(row[name])}, but "
            f"{quoted(state.title(key))} differs: {quoted(row[_FIRST + 'cell'])} and {quoted(row['cell'])}. "
            f"If they are two {name}s, give each its own id{if_two}. "
            f"If they are one, make the cells agree, or {if_one}."
        )

    state.add_rows("error", clashes, name, describe)


def _warn_of_shared_email(state: TableState, rows: pl.DataFrame, name: str, key: str) -> None:
    """Warn of one address under two ids, as when someone answers again and types their name another way."""
    rows = rows.with_columns(loose=pl.col("cell").str.to_lowercase())
    if not may_repeat([rows["loose"]]):
        return
    rows = rows.filter(pl.col("loose").str.contains(EMAIL))
    rows = rows.with_columns(pl.col(name, ROW).first().over("loose").name.prefix(_FIRST))
    way_out = state.setting(f"columns = {{ {name} = {quoted(key)} }}")
    state.add_rows(
        "warning",
        rows.filter(pl.col(name) != pl.col(_FIRST + name)),
        name,
        lambda row: (
            f"{quoted(row[name])} has the e-mail address of {quoted(row[_FIRST + name])} in row "
            f"{state.row_name(row[_FIRST + ROW])}, but counts as another {name}. "
            f"If they are one, spell them alike, or {way_out}."
        ),
    )
