"""Keep a configuration that someone sent from reaching anything but the files that came with it."""

from collections.abc import Iterator, Mapping
from pathlib import PureWindowsPath
from typing import Any

from schemas.findings import InvalidInputError
from tasks.read.config import config_error
from tasks.read.secrets import is_address
from tasks.settings import spelt
from tasks.words import escaped, quoted

MAX_NAME_BYTES = 200  # file systems allow 255
_REACHING = ("query", "url", "url_env", "url_secret")


def is_plain_name(name: str) -> bool:
    r"""Whether a name is that of a visible file in a folder, on any system.

    >>> [is_plain_name(name) for name in ("Form: 7B.csv", "../a.csv", r"a\b.csv", "C:a.csv", ".env", "a\n")]
    [True, False, False, False, False, False]
    """
    is_short = name == escaped(name) and 0 < len(name.encode()) <= MAX_NAME_BYTES
    return is_short and name == PureWindowsPath(name).name and name[0] != "." and not is_address(name)


def refuse_outside(config: Mapping[str, Any]) -> None:
    """Raise `InvalidInputError` if a normalised `allot.toml` names another folder, a query or an address."""
    way_out = "Take it out, or open the folder itself with `allot ui FOLDER`."
    if found := list(_outside(config)):
        raise InvalidInputError(
            config_error(f"An uploaded allot.toml cannot {what}. {way_out}") for what in found
        )


def _outside(config: Mapping[str, Any]) -> Iterator[str]:
    if "destinations" in config:
        yield "have [destinations]"
    for settings in (config, *_sections(config.get("scenarios"))):
        for key, value in settings.items():
            if spelt(key) == "previous" and str(value).strip().lower() != "none":
                yield "name a folder in the setting previous"
    for table in _sections(config.get("tables")):
        for source in (table, *_sections(table.get("also"))):
            yield from (f"give a table a {key}" for key in _REACHING if key in source)
            if "file" in source and not is_plain_name(str(source["file"])):
                yield "name a file in another place" + (
                    "" if is_address(str(source["file"])) else f", such as {quoted(source['file'])}"
                )


def _sections(value: Any) -> list[Mapping[str, Any]]:
    parts = value.values() if isinstance(value, Mapping) else value if isinstance(value, list) else ()
    return [part for part in parts if isinstance(part, Mapping)]
