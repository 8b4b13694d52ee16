"""Inputs at a URL. They are copied to a temporary folder, and then read like any others."""

import contextlib
import copy
import dataclasses
import datetime as dt
import os
import posixpath
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Self

from schemas.findings import Finding, InputUnavailableError, InvalidInputError
from tasks.read import limits
from tasks.read.secrets import without_login, without_passwords_of
from tasks.store.drops import is_url
from tasks.words import escaped

Facts = dict[str, Any]
"""What fsspec knows of a file: its name, type and size, and whatever else the storage tells."""

_VERSION = ("size", "ETag", "etag", "generation", "mtime", "LastModified", "last_modified", "created")
_TIME = ("mtime", "LastModified", "last_modified", "created")
_DATE = re.compile(r"\d{4}-\d\d-\d\d")


def is_storage(place: str | os.PathLike[str]) -> bool:
    """Whether a place is a URL with a scheme that fsspec knows, and so no path and no database."""
    if not is_url(place := os.fspath(place)):
        return False
    import fsspec

    return place.split(":")[0] in fsspec.available_protocols()


def open_storage(url: str) -> tuple[Any, str]:
    """Give a URL's file system, which remembers no listing, and its path there."""
    import fsspec

    is_s3 = url.startswith(("s3:", "s3a:"))
    try:
        storage, path = fsspec.url_to_fs(url, skip_instance_cache=True, use_listings_cache=False)
    except ImportError as error:
        way_out = "pip install 'allotflow[s3]'" if is_s3 else str(error).rstrip(".")
        raise InvalidInputError(f"The driver for {url.split(':')[0]}:// is missing: {way_out}.") from None
    return storage, path.rstrip("/")


def reason(error: Exception, url: str) -> str:
    """Say in one line why a driver failed, without the URL's password or its query."""
    said = str(getattr(error, "orig", None) or error).strip().split("\n")[0] or type(error).__name__
    said = re.sub(r"(://[^\s?]*)\?\S*", r"\1", without_passwords_of(url, said))
    return escaped(said[:400].rstrip(". "))


@dataclasses.dataclass
class _Copy:
    """One URL, the local path that stands for it, and the version of each file that was seen there."""

    url: str
    local: Path
    with_neighbours: bool
    is_folder: bool = False
    seen: dict[str, Facts] = dataclasses.field(default_factory=dict)


class Snapshot(contextlib.ExitStack):
    """Local copies of the remote files of one input. A path that is local already is left as it is."""

    def __init__(self, date: dt.date) -> None:
        super().__init__()
        self._date = date
        self._copies: list[_Copy] = []

    def __enter__(self) -> Self:
        self.enter_context(self._naming_errors())
        return self

    def fetch(self, place: str | os.PathLike[str], *, with_neighbours: bool = False) -> Path:
        """Copy a file, or the files of a folder. If there is nothing at the URL, nothing is at the path.

        `with_neighbours` also copies the `allot.toml` beside a file, and the names of the other files.
        """
        url = os.fspath(place)
        if not is_url(url):
            return Path(url)
        if not is_storage(url) or "://" not in url:
            raise InvalidInputError(
                f"{url.split(':')[0]}: is no storage that can be read. Give a path, or a URL such as "
                "s3://bucket/folder. For a database, set query and url under [tables.NAME] in allot.toml."
            )
        scratch = Path(self.enter_context(tempfile.TemporaryDirectory(prefix="allot-input-")))
        name = posixpath.basename(without_login(url).rstrip("/"))
        wanted = _Copy(url, scratch / (name if _is_plain(name) else "input"), with_neighbours)
        self._copies.append(wanted)
        with self._storage(wanted) as (storage, path):
            wanted.seen = self._list(storage, path, wanted)
            for name, facts in wanted.seen.items():
                file = self._folder_of(wanted) / name
                file.parent.mkdir(exist_ok=True)
                if self._needs_content(wanted, name) and (facts["size"] or 0) <= limits.MAX_BYTES:
                    storage.get_file(facts["name"], str(file))
                else:
                    with file.open("wb") as stand_in:  # of the right size, to be refused if it is too large
                        stand_in.truncate(facts["size"] if self._needs_content(wanted, name) else 0)
                os.utime(file, (0, _changed_at(facts)))
        return wanted.local

    def localised(self, config: dict[str, Any], folder: Path) -> dict[str, Any]:
        """Copy the remote files that `config` maps, and give a configuration that names the copies."""
        config = copy.deepcopy(config)
        home = next((each for each in self._copies if self._folder_of(each) == folder), None)
        tables, fetched = config.get("tables"), dict[str, Path]()
        for keys in tables.values() if isinstance(tables, dict) else ():
            file = keys.get("file") if isinstance(keys, dict) else None
            if not isinstance(file, str) or keys.get("skip") is True:
                continue
            url = file.replace("{date}", self._date.isoformat())
            if home and not is_url(url) and not Path(url).is_absolute():
                name = posixpath.normpath(url.replace("\\", "/"))
                if "/" not in name and (name not in home.seen or self._needs_content(home, name)):
                    continue
                url = _beside(home, name)
            if is_storage(url):
                fetched[url] = fetched.get(url) or self.fetch(url)
                keys["file"] = str(fetched[url])
        return config

    def refresh(self) -> None:
        """Spoil each copy whose original has changed, come or gone, so that whoever watches it can tell."""
        for each in self._copies:
            with self._storage(each) as (storage, path):
                now = self._list(storage, path, each)
            for name in now.keys() | each.seen.keys():
                if _version(now.get(name)) != _version(each.seen.get(name)):
                    file = self._folder_of(each) / name
                    file.unlink(missing_ok=True)
                    if name in now:
                        file.parent.mkdir(exist_ok=True)
                        file.touch()

    def as_named(self, text: str) -> str:
        """Put the user's URLs back in place of the copies' paths."""
        for each in self._copies:
            text = text.replace(str(each.local), without_login(each.url).rstrip("/"))
            text = text.replace(str(each.local.parent), posixpath.dirname(without_login(each.url)))
        return text

    def named(self, finding: Finding) -> Finding:
        value = finding.value and self.as_named(finding.value)
        return dataclasses.replace(finding, message=self.as_named(finding.message), value=value)

    def _list(self, storage: Any, path: str, wanted: _Copy) -> dict[str, Facts]:
        """Give the files at a URL, by their local names."""
        try:
            own = storage.info(path)
        except FileNotFoundError:
            return {}
        wanted.is_folder = own["type"] == "directory"
        listed = []
        if wanted.is_folder:
            wanted.local.mkdir(exist_ok=True)
            listed = storage.ls(path, detail=True)
        elif wanted.with_neighbours and not wanted.url.startswith("http"):  # the web has no folders
            listed = storage.ls(posixpath.dirname(path), detail=True)
        files = {
            name: facts
            for facts in listed
            if _is_plain(name := posixpath.basename(facts["name"]))
            and facts["name"] != path
            and facts["type"] != "directory"
        }
        parts = [facts["name"] for facts in listed if facts["type"] == "directory"]
        for name in [posixpath.basename(part.rstrip("/")) for part in parts if part.endswith(".parquet")]:
            (self._folder_of(wanted) / name).mkdir(exist_ok=True)  # to be refused, and not passed over
        return files if wanted.is_folder else files | {wanted.local.name: own | {"name": path}}

    def _needs_content(self, wanted: _Copy, name: str) -> bool:
        """Not so for a file's neighbours, nor for another night's edition of a file that tonight has."""
        if not wanted.is_folder:
            return name == wanted.local.name or name.lower().startswith("allot.toml")
        tonight = _DATE.sub(self._date.isoformat(), name)
        return tonight == name or tonight not in wanted.seen

    @staticmethod
    def _folder_of(wanted: _Copy) -> Path:
        return wanted.local if wanted.is_folder else wanted.local.parent

    @contextlib.contextmanager
    def _storage(self, wanted: _Copy) -> Iterator[tuple[Any, str]]:
        try:
            yield open_storage(wanted.url)
        except InvalidInputError:
            raise
        except Exception as error:  # storage drivers share no base class, and may quote a password
            said = f"{without_login(wanted.url)} cannot be read: {reason(error, wanted.url)}."
            if isinstance(error, PermissionError):
                raise InvalidInputError(f"{said} Check the credentials and their rights.") from None
            raise InputUnavailableError(said) from None

    @contextlib.contextmanager
    def _naming_errors(self) -> Iterator[None]:
        try:
            yield
        except InputUnavailableError as error:
            if not self._copies:
                raise
            raise InputUnavailableError(self.as_named(str(error))) from None


def _beside(home: _Copy, name: str) -> str:
    """Give the URL of a file that is named from the input's folder."""
    scheme, _, path = home.url.rstrip("/").partition("://")
    folder = path if home.is_folder else posixpath.dirname(path)
    return f"{scheme}://{posixpath.normpath(posixpath.join(folder, name))}"


def _is_plain(name: str) -> bool:
    """Whether an object's name is safe as that of a local file, and is not hidden."""
    return bool(name) and not name.startswith(".") and not set(name) & set("\\\0") and Path(name).name == name


def _version(facts: Facts | None) -> list[Any] | None:
    return None if facts is None else [facts.get(key) for key in _VERSION]


def _changed_at(facts: Facts) -> float:
    """Give the time of a file's last change. If the storage does not tell, it counts as now."""
    moment = next(
        (facts[key] for key in _TIME if isinstance(facts.get(key), dt.datetime | float | int)), None
    )
    moment = dt.datetime.now() if moment is None else moment
    return moment.timestamp() if isinstance(moment, dt.datetime) else moment
