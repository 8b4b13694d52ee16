"""Which of a file's headers mean which columns."""

import re
import unicodedata
from collections.abc import Mapping
from functools import cache, lru_cache
from itertools import product

from schemas.inputs.tables import Table

ANY_ID = "id, code, name, full name, your name, email, email address, username"
_ID_ENDINGS = ("", "id", "code", "no", "nr", "number", "ref")
_UNIT = re.compile(r"\s*[(\[][^()\[\]]*[)\]]\s*$")
_ORDINALS = (
    "first second third fourth fifth sixth seventh eighth ninth tenth eleventh twelfth thirteenth "
    "fourteenth fifteenth sixteenth seventeenth eighteenth nineteenth twentieth"
)
_CARDINALS = "one two three four five six seven eight nine ten"
_PLACES = {word: place for words in (_ORDINALS, _CARDINALS) for place, word in enumerate(words.split(), 1)}
_NOUN = (
    "(?:choice|preference|pref|option|priority|rank|pick|wish|course|project|module|elective|"
    "choix|voeu|vœu|wahl|wunsch)"
)
_CHOICE_HEADERS = (
    re.compile(rf"\b(\d{{1,4}}|{_ORDINALS.replace(' ', '|')}) (?:(?:st|nd|rd|th|er|e|eme) )?{_NOUN}\b"),
    re.compile(rf"\b{_NOUN} (?:no |number )?(\d{{1,4}}|{'|'.join(_PLACES)})\b"),
)
_PERIOD = re.compile(  # the 2 of "Term 2 elective" is no rank
    r"\b(semester|trimester|term|quarter|period|block|session|slot|week|day|year|grade|level|round|group) "
    r"\d+\b(?! (st|nd|rd|th)\b)"
)
_GRID_ROW = re.compile(r"\[([^\[\]]*[a-z][^\[\]]*)\]$", re.IGNORECASE)
_ASKING = re.compile("^(please)?(whatis|whats|enter|type|give|provide|select|choose)?your")
_PLACE = re.compile(rf"(\d{{1,4}}|{'|'.join(_PLACES)})(?: (?:st|nd|rd|th))?")


@lru_cache(maxsize=4096)
def tokens(text: str) -> tuple[str, ...]:
    """The words and numbers of a text, without letter case and accents."""
    letters = "".join(c for c in unicodedata.normalize("NFKD", text[:300]) if not unicodedata.combining(c))
    return tuple(re.findall(r"[^\W\d_]+|\d+", letters.casefold()))


def plain(text: str) -> str:
    """A name without its letter case, accents, spaces and punctuation.

    >>> plain(" Max_Capacity "), plain("Élève ID")
    ('maxcapacity', 'eleveid')
    """
    return "".join(tokens(text))


def unasked(text: str) -> str:
    """A plain header without the words of a form's question.

    >>> unasked("What is your full name?")
    'fullname'
    """
    return _ASKING.sub("", plain(text))


def plain_names(names: str) -> list[str]:
    return [plain(name) for name in names.split(",") if name.strip()]


def choice_number(header: str, *, bare: bool = False) -> int | None:
    """The place that a header gives a choice. If `bare`, the place alone will do.

    >>> [choice_number(text) for text in ("First choice", "Choice 2", "Your 3rd choice?", "4th")]
    [1, 2, 3, None]
    >>> choice_number("4th", bare=True)
    4
    """
    if (row := _GRID_ROW.search(header[-300:])) and (place := choice_number(row[1], bare=True)):
        return place
    text = _PERIOD.sub("_", " ".join(tokens(header)))
    matches = [*(pattern.search(text) for pattern in _CHOICE_HEADERS), bare and _PLACE.fullmatch(text)]
    return next((_PLACES.get(match[1]) or int(match[1]) for match in matches if match), None)


@cache
def spellings(table: Table, name: str) -> tuple[frozenset[str], ...]:
    """Five sets of plain headers for a column, from the surest to the least sure."""
    column = table.columns[name]
    synonyms, guesses = [plain(name), *plain_names(column.synonyms)], plain_names(column.guesses)
    labels, generic = [], []
    if column.form == "id" and column.is_required:
        labels = [noun + ending for noun in synonyms for ending in ("name", "title")]
        synonyms = [noun + ending for noun in synonyms for ending in _ID_ENDINGS]
        if len(table.key) == 1:
            guesses, generic = [*guesses, "id", "code"], [*plain_names(ANY_ID), "title"]
        elif name == table.key[0]:
            generic = plain_names(ANY_ID)  # a form's "id" may only count the responses, so none is preferred
    elif column.form == "id":
        synonyms.append(plain(name) + "id")
    return tuple(map(frozenset, ([plain(name)], synonyms, labels, guesses, generic)))


def match_headers(
    table: Table, headers: Mapping[str, str], chosen: Mapping[str, str]
) -> dict[str, list[str]]:
    """For each column, the keys of the `headers` that fit it best. `chosen` columns already have a key."""
    found = {name: [key] for name, key in chosen.items()}
    free = {key: text for key, text in headers.items() if key not in chosen.values()}
    whole = {key: plain(text) for key, text in free.items()}
    gist = {key: unasked(_UNIT.sub("", text)) for key, text in free.items()}
    for is_added, sureness in product((False, True), range(5)):
        if is_added and not sureness:  # a guess does not take its header from the other older columns
            free = {key: text for key, text in free.items() if not any(key in ks for ks in found.values())}
        for name, column in table.columns.items():
            if name in found or column.is_added != is_added:
                continue
            names = spellings(table, name)[sureness]
            keys = [key for key in free if whole[key] in names or (sureness and gist[key] in names)]
            if keys:
                found[name] = keys
                if column.is_required or sureness < 3:
                    free = {key: text for key, text in free.items() if key not in keys}
    return found


def find_header(wanted: str, headers: Mapping[str, str]) -> list[str]:
    """The keys of the headers that a mapping's `wanted` names: exactly, or else in any letter case."""
    exact = [key for key in headers if key == wanted.strip()]
    return exact or [key for key, text in headers.items() if plain(text) == plain(wanted) != ""]
