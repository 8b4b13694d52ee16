"""Where a night's input is dropped, and the dataset and date that follow from it."""

import datetime as dt
import os
import re
import zoneinfo
from pathlib import Path

from schemas.findings import InvalidInputError

DATE = "{date}"
DEFAULT_WAIT = 15
"""Seconds to keep trying for a late drop, in a run that someone may be waiting for."""
LONGEST_WAIT = 7 * 86400  # a week; a longer wait is taken for a slip of the unit
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".xlsb", ".ods")


def is_url(place: str | Path) -> bool:
    """Whether a place has a scheme. One slash is enough, as a `Path` drops the second.

    >>> [is_url(place) for place in ("s3://drops/a", Path("s3://drops/a"), "C:/drops", "drops/02:00")]
    [True, True, False, False]
    """
    return bool(re.match(r"\s*(\w+::)*[a-z][\w+.-]+:/", str(place), re.IGNORECASE))


def path_on(pattern: str | Path, date: dt.date) -> Path | str:
    """Put the date in place of `{date}`. A URL stays text.

    >>> path_on("drops/{date}", dt.date(2026, 3, 1)).name, path_on("s3://drops/{date}", dt.date(2026, 3, 1))
    ('2026-03-01', 's3://drops/2026-03-01')
    """
    place = str(pattern).replace(DATE, date.isoformat())
    return place if is_url(place) else Path(place).expanduser()


def is_there(pattern: str | Path, date: dt.date) -> bool:
    """Whether a night's input exists. Storage that does not answer counts, so that reading it says why."""
    if not is_url(place := path_on(pattern, date)):
        return os.path.exists(place)  # noqa: PTH110  (Path.exists raises if it may not look)
    from tasks.read.remote import open_storage

    try:
        storage, path = open_storage(str(place))
        storage.info(path)
    except Exception as error:  # storage drivers share no base class
        return not isinstance(error, FileNotFoundError)
    return True


def absolute(pattern: str | Path) -> str:
    """Make a path absolute without following links, so that `current` stays one dataset when it moves.

    A URL with a login is refused, since Prefect keeps and shows a run's parameters.
    """
    if not is_url(pattern):
        return os.path.abspath(Path(pattern).expanduser())  # noqa: PTH100
    if re.search(r"://[^/@:]*:.*@|\?", str(pattern)):
        raise InvalidInputError(
            "This URL has a password or a query, which would be logged. Give credentials in the environment, "
            "or put the URL in a table's file in allot.toml."
        )
    return str(pattern)


def default_dataset(pattern: str | Path) -> str:
    """Name a dataset after its input, less the date, so that every night has the same one.

    >>> [default_dataset(p) for p in ("in/north", "north/{date}", "in/north-{date}.xlsx", "{date}/north")]
    ['north', 'north', 'north', 'north']
    """
    path = Path(absolute(pattern))
    if path.suffix.lower() in WORKBOOK_SUFFIXES:
        path = path.with_suffix("")
    names = (
        re.sub(r"(date=)?\{date\}", "", part).strip("-_. ") if DATE in part else part for part in path.parts
    )
    return next(filter(None, reversed(list(names))))


def zone(name: str) -> dt.tzinfo:
    try:
        return zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        raise InvalidInputError(f'"{name}" is not a time zone. Give a name such as Europe/Paris.') from None


def date_in(timezone: str | None, moment: dt.datetime) -> dt.date:
    """The date of a moment in a time zone, or in this machine's."""
    return moment.astimezone(zone(timezone) if timezone else None).date()
