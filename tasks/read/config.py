"""Read `allot.toml`, and check its `kind` and `[tables.*]`."""

import math
import re
import tomllib
import unicodedata
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from schemas.config import CONFIG_FILE, EDIT_VERBS, FORBID, KEPT, PartMapping, TableMapping
from schemas.findings import Finding, InvalidInputError
from schemas.inputs import KINDS, Table
from tasks.read import limits
from tasks.read.encoding import marked_encoding
from tasks.read.remote import is_storage
from tasks.read.secrets import HIDDEN, SECRET_KEY, as_a_name, is_address, without_login, without_passwords
from tasks.words import did_you_mean, listing, quoted

_AS_TYPED = str.maketrans("\u00a0\u201c\u201d\u201e\u2018\u2019", ' """\'\'')


def load_config(path: Path) -> dict[str, Any]:
    def refusal(message: str, row: int | None = None) -> InvalidInputError:
        return InvalidInputError([Finding("error", message, path.name, row)])

    try:
        with path.open("rb") as stream:
            data = stream.read(limits.MAX_CONFIG_BYTES + 1)
    except OSError as error:
        raise refusal(f"The settings file cannot be read: {error.strerror}.") from None
    if len(data) > limits.MAX_CONFIG_BYTES:
        raise refusal(f"The file is past the limit of {limits.MAX_CONFIG_BYTES:,} bytes.")
    text = data.decode(marked_encoding(data) or "utf-8", errors="replace").lstrip("\ufeff")
    is_unicode = "\ufffd" not in text
    text = text if is_unicode or marked_encoding(data) else data.decode("cp1252", errors="replace")
    text = re.sub(r"(?m)^```\w*\s*?$", "", re.sub(r"\r\n?", "\n", unicodedata.normalize("NFC", text)))
    try:
        config = _parsed(text)
    except (ValueError, RecursionError) as error:
        line = re.search(r"at line (\d+)", str(error))
        raise refusal(
            f'This is not valid TOML: {error}. Text goes in straight quotes, as in kind = "students", '
            "and a Windows path in single quotes.",
            int(line[1]) if line else None,
        ) from None
    if not is_unicode and re.search(r"[^\x00-\x7f]{3}|\ufffd", str(config)):
        raise refusal("The file is not UTF-8, and does not tell its encoding. Save it as UTF-8.")
    return config


def _parsed(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        return tomllib.loads(text.translate(_AS_TYPED))  # as a word processor or a web page leaves it


def normalised(config: Mapping[Any, Any]) -> dict[str, Any]:
    """The configuration fit for JSON, with its keys and those of its tables in lower case."""
    whole = _lower_keys(_plain_value(config), "The key")
    if isinstance(whole.get("tables"), dict):
        whole["tables"] = {
            name: _lower_keys(keys, "The key") if isinstance(keys, dict) else keys
            for name, keys in _lower_keys(whole["tables"], "The table").items()
        }
    return whole


def _lower_keys(values: Mapping[str, Any], subject: str) -> dict[str, Any]:
    lowered: dict[str, Any] = {}
    for key, value in values.items():
        if (lower := key.strip().lower().replace("-", "_")) in lowered:
            raise InvalidInputError([config_error(f"{subject} {quoted(lower)} is given twice. Keep one.")])
        lowered[lower] = value
    return lowered


def _plain_value(value: Any, parent: str = "", grandparent: str = "") -> Any:
    if isinstance(value, Mapping):
        return {str(key): _plain_value(part, str(key), parent) for key, part in value.items()}
    if isinstance(value, list | tuple):
        return [_plain_value(part) for part in value]
    if isinstance(value, float) and not math.isfinite(value):
        return FORBID if grandparent.lower() == "words" and math.isinf(value) else str(value)
    return value if value is None or isinstance(value, str | int | float) else str(value)


def fit_to_store(value: Any, key: str = "", depth: int = 0) -> Any:
    """The configuration with no password, also where one was put under a wrong key."""
    if key in ("columns", "choices", "ignore", "headers", "joined", "aliases", "open_to") and depth == 3:
        return value  # headers, which must still match the file's
    if key in (*EDIT_VERBS, KEPT) and depth == 1:
        return value  # ids and cells, likewise
    if isinstance(value, dict):
        return {
            name: fit_to_store(part, "" if key == "words" else name, depth + 1)
            for name, part in value.items()
        }
    if isinstance(value, list):
        return [fit_to_store(part, key, depth) for part in value]
    is_stray_login = depth == 3 and key not in TableMapping.model_fields and "@" in str(value)
    if SECRET_KEY.search(key) or is_stray_login or (key == "url" and "://" not in str(value)):
        return HIDDEN
    if key == "file" and is_address(str(value)):
        return without_login(value) if is_storage(str(value)) else HIDDEN
    if key in ("url_env", "url_secret") and isinstance(value, str):
        return as_a_name(value)
    return without_passwords(value) if isinstance(value, str) else value


def config_error(message: str) -> Finding:
    return Finding("error", message, CONFIG_FILE)


def declared_kind(config: Mapping[str, Any]) -> str | None:
    if config.get("kind") is None:
        return None
    kind = str(config["kind"]).strip().lower()
    if kind not in KINDS:
        kinds = listing(list(KINDS), joint="or")
        message = f"There is no kind {quoted(kind)}. Use {kinds}.{did_you_mean(kind, list(KINDS))}"
        raise InvalidInputError([config_error(message)])
    return kind


def table_mappings(kind: str, config: Mapping[str, Any]) -> tuple[dict[str, TableMapping], list[Finding]]:
    """The mapping of each of the kind's tables, but for those whose mapping is wrong, and what is wrong."""
    given, tables = config.get("tables", {}), KINDS[kind]
    if not isinstance(given, Mapping):
        return {}, [config_error("tables should hold a section for each table, such as [tables.courses].")]
    problems = [
        f"The kind {kind} has no table {quoted(name)}: it has {listing(list(tables))}."
        + did_you_mean(name, list(tables))
        for name in given
        if name not in tables
    ]
    mappings = {}
    for name, table in tables.items():
        try:
            mapping = TableMapping.model_validate(given[name]) if name in given else TableMapping()
            faults = list(_misfits(table, mapping))
        except ValidationError as error:
            faults = list(dict.fromkeys(_malformed(error)))
        problems += [f"Under [tables.{name}], {fault}" for fault in faults]
        if not faults:
            mappings[name] = mapping
    return mappings, [config_error(without_passwords(problem)) for problem in problems]


def _malformed(error: ValidationError) -> Iterator[str]:
    for problem in error.errors(include_input=False):
        key = str(problem["loc"][0]) if problem["loc"] else ""
        why = problem["msg"].replace("Input should", "it should").removeprefix("Value error, ")
        if key == "also" and problem["type"] != "value_error":
            keys = listing(list(PartMapping.model_fields), most=9)
            yield f'also should list sources, as in also = [{{ sheet = "7B" }}], each with some of {keys}.'
        elif key == "span":
            yield "span should number the first column and the last, as in span = [7, 8]."
        elif problem["type"] == "extra_forbidden":
            hint = "" if key in EDIT_VERBS else did_you_mean(key, list(TableMapping.model_fields))
            yield f"there is no key {quoted(key)}.{hint or ' A setting goes above the first [tables] line.'}"
        elif key == "choices":
            yield 'choices should list headers, as in choices = ["First", "Second"], or do so for each slot.'
        elif key == "defaults":
            yield "defaults should give columns their values, as in defaults = { can_close = true }."
        elif key == "words":
            yield f'each word needs a number or "{FORBID}", as in words = {{ yes = 2, no = "{FORBID}" }}.'
        else:
            yield f"{key} is wrong: {why}." if key else f"{why}."


def _misfits(table: Table, mapping: TableMapping) -> Iterator[str]:
    names, is_rules = [*table.columns, "timestamp"], "rule" in table.columns
    for name in mapping.columns:
        if name not in names:
            yield (
                f"columns has {quoted(name)}, but the columns are {listing(names, most=9)}. Each goes on the "
                f'left and the header on the right, as in {table.key[0]} = "ID".{did_you_mean(name, names)}'
            )
    optional = [
        name
        for name, column in table.columns.items()
        if not column.is_required or column.is_limit or column.form == "word"
    ]
    for name in mapping.defaults:
        if name not in optional:
            choices = f"Use {listing(optional, most=9, joint='or')}." if optional else "Remove it."
            yield f"defaults has {quoted(name)}, which is no optional column. {choices}"
    if mapping.unfinished and not table.is_ranked:
        yield "unfinished does not apply: it is for students' choices."
    if len(set(mapping.columns.values())) < len(mapping.columns) and table.values:
        yield "columns gives one header to two columns."
    if mapping.skip and table.is_required:
        yield "skip does not apply: the table is required."
    for key in ("value", "rows", "words", "numbered", "aliases"):
        if getattr(mapping, key) and not table.values and not (key == "rows" and is_rules):
            yield f"{key} does not apply: it is for a table of pairs."
    layouts = ["long", *["matrix"] * bool(table.values or is_rules), *["wide", "list"] * table.is_ranked]
    for key, allowed in (("layout", layouts), ("value", list(table.values)), ("rows", list(table.key[:2]))):
        if (
            getattr(mapping, key) not in (None, *allowed)
            and (table.values or is_rules or key == "layout")
            and allowed
        ):
            yield f"{key} cannot be {quoted(getattr(mapping, key))}. Use {listing(allowed, joint='or')}."
    if mapping.choices is not None and (not table.is_ranked or mapping.layout in ("long", "list")):
        yield "choices applies only to the wide and matrix layouts of students' choices."
    if mapping.open_to and table.name != "courses":
        yield "open_to does not apply: it is for the table courses."
    if mapping.seats_in_title and "capacity" not in table.columns:
        yield "seats_in_title does not apply: the table has no capacity."
    if mapping.layout in ("wide", "list") and mapping.value == "score":
        yield f'value cannot be "score": the {mapping.layout} layout gives ranks.'
