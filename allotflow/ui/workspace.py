"""A planner's work on disk: the files, the answers, and each plan with what was asked of it.

HOME/planning/ID/work.json       the `Record`
                 files/          the copies of what was uploaded
                 readings/KEY/   how the files were read, as they were and with the answers of the time
                 plans/NUMBER/   a result folder
"""

import contextlib
import datetime as dt
import hashlib
import json
import logging
import re
import secrets
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from schemas.errors import HomeError, NewerFormatError
from tasks.read.folder import config_in, files_in
from tasks.scenarios.stack import Step
from tasks.store.drops import is_url
from tasks.store.files import entries, file_lock, flush, move, remove
from tasks.store.home import Home

FORMAT = 1
_ID = re.compile("[0-9a-f]{12}")

logger = logging.getLogger("allotflow")


class Plan(BaseModel):
    """What one solve was asked. It never changes, but for its name and `is_undone`."""

    number: int = 0
    name: str = ""
    reading: str
    changes: list[Step] = []  # goals and what-ifs, of which the later wins
    dropped: list[str] = []  # what became of the parent's changes that it lacks
    parent: int | None = None  # the plan that it was made from
    stays_close: bool = False  # to the parent
    point: int | None = None  # the trade-off that was picked among the parent's
    follows_point: bool = False  # whether to take the trade-off that is nearest to the parent's
    is_undone: bool = False

    @property
    def configs(self) -> list[dict[str, Any]]:
        return [change.config for change in self.changes]

    def followed_by(self, **fields: Any) -> "Plan":
        """A plan that is made from this one: close to it, and at the nearest trade-off if one was picked."""
        has_pick = (self.point is not None or self.follows_point) and "point" not in fields
        same = {"reading": self.reading, "changes": self.changes, "follows_point": has_pick}
        return Plan(**{"parent": self.number, "stays_close": True, **same, **fields})


class Record(BaseModel):
    format: int = FORMAT
    name: str
    source: str | None = None  # an input that is read where it is; else the uploaded files are
    answers: list[Step] = []
    rereads: int = 0  # how often it was asked to read again what may have changed unseen, such as a database
    plans: list[Plan] = []


@dataclass(frozen=True)
class Workspace:
    folder: Path

    @classmethod
    def all_in(cls, home: Home) -> list["Workspace"]:
        """Those that can be opened, the last changed first."""
        found = []
        for workspace in (cls(path) for path in entries(home.planning) if _ID.fullmatch(path.name)):
            try:
                workspace.record()
                found.append(workspace)
            except (HomeError, OSError) as error:
                logger.warning("%s", error)
        return sorted(found, key=lambda workspace: workspace.changed_at, reverse=True)

    @classmethod
    def find(cls, home: Home, id: str) -> "Workspace | None":
        workspace = cls(home.planning / id)
        return workspace if _ID.fullmatch(id) and workspace._file.is_file() else None

    @classmethod
    def create(cls, home: Home, name: str, source: str | None = None) -> "Workspace":
        workspace = cls(home.planning / secrets.token_hex(6))
        workspace.files.mkdir(parents=True)
        workspace._write(Record(name=name, source=source))
        return workspace

    @classmethod
    def of_input(cls, home: Home, name: str, source: str) -> "Workspace":
        """The work on an input that is read where it is: as it was left, or new."""
        earlier = (each for each in cls.all_in(home) if each.record().source == source)
        return next(earlier, None) or cls.create(home, name, source)

    @property
    def address(self) -> str:
        return f"/work/{self.folder.name}"

    @property
    def files(self) -> Path:
        return self.folder / "files"

    @property
    def changed_at(self) -> dt.datetime:
        return dt.datetime.fromtimestamp(self._file.stat().st_mtime)

    @property
    def _file(self) -> Path:
        return self.folder / "work.json"

    def reading(self, key: str) -> Path:
        return self.folder / "readings" / key

    def results(self, number: int) -> Path:
        return self.folder / "plans" / str(number)

    def record(self) -> Record:
        try:
            stored = json.loads(self._file.read_bytes())
            if stored["format"] > FORMAT:
                raise NewerFormatError(self._file, stored["format"], FORMAT)
            return Record(**stored)
        except (ValidationError, ValueError, KeyError, TypeError) as error:
            raise HomeError(f"{self._file} is damaged. The plans beside it are whole.") from error

    @contextlib.contextmanager
    def editing(self) -> Iterator[Record]:
        """Give the record, and store it as the block leaves it."""
        with file_lock(self.folder / ".lock"):
            yield (record := self.record())
            self._write(record)

    def add(self, plan: Plan) -> Plan:
        with self.editing() as record:
            record.plans.append(plan.model_copy(update={"number": len(record.plans) + 1}))
        return record.plans[-1]

    def input_files(self, record: Record) -> list[Path]:
        """The files that are read. None are known of an input at a URL, or of one that is not there."""
        path = Path(record.source or self.files)
        if is_url(record.source or "") or not path.exists():
            return []
        beside = None if path.is_dir() else config_in(path.parent)
        return [file for file in (*files_in(path), beside) if file and file.exists()]

    def reading_key(self, record: Record) -> str:
        """What names the reading of the files as they are now, with these answers."""
        files = [
            (file.name, file.stat().st_size, file.stat().st_mtime_ns) for file in self.input_files(record)
        ]
        asked = [files, [answer.config for answer in record.answers], record.rereads]
        return hashlib.sha256(json.dumps(asked).encode()).hexdigest()[:16]

    def forget_readings(self, record: Record, but: str) -> None:
        """Remove the readings that no plan was made from."""
        used = {but, *(plan.reading for plan in record.plans)}
        for path in entries(self.folder / "readings"):
            if path.name not in used and not path.name.startswith("."):
                remove(path)

    def _write(self, record: Record) -> None:
        draft = self.folder / ".work.json"
        draft.write_text(record.model_dump_json(indent=1), encoding="utf-8")
        flush(draft)
        move(draft, self._file)
