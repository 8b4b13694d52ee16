"""Where everything is in a home, and which names a dataset may have."""

import os
import unicodedata
from dataclasses import dataclass
from pathlib import Path

from schemas.errors import HomeError
from schemas.findings import InvalidInputError
from tasks.store.drops import is_url

DEFAULT_HOME = "allot-home"
MAX_NAME_BYTES = 200  # a dataset is a folder, and file systems allow a name 255 bytes


@dataclass(frozen=True)
class Home:
    """The folder that keeps runs. All of it can be made again from `results` and the warehouse's inputs."""

    root: Path

    @classmethod
    def at(cls, folder: str | Path | None = None) -> "Home":
        """The home in `folder`, else in $ALLOT_HOME, else in ./allot-home. It need not exist yet."""
        folder = folder or os.environ.get("ALLOT_HOME") or DEFAULT_HOME
        if is_url(folder):
            raise HomeError(
                "The home cannot be a URL: it needs the renames and locks of a file system. Name a folder "
                "with --home, and send runs to a bucket or a database with [destinations] in allot.toml."
            )
        root = Path(folder).expanduser().resolve()
        for letter in "?\\":  # DuckDB takes them for the start of a URL's query, and for a separator
            if any(letter in part for part in root.parts[1:]):
                raise HomeError(f"DuckDB cannot keep files in {root}, for its {letter}. Name another --home.")
        return cls(root)

    @classmethod
    def existing(cls, folder: str | Path | None = None) -> "Home":
        home = cls.at(folder)
        if not (home.warehouse.exists() or home.results.is_dir()):
            raise HomeError(f"{home.root} holds no runs. Name the home with --home or ALLOT_HOME.")
        return home

    @classmethod
    def of_run(cls, folder: Path) -> "Home | None":
        """The home that a result folder was published in, if it is in one."""
        results = folder.resolve().parent.parent
        home = cls(results.parent)
        return home if results == home.results and (home.warehouse.exists() or home.index.is_dir()) else None

    @property
    def warehouse(self) -> Path:
        return self.root / "warehouse.duckdb"

    @property
    def dashboard(self) -> Path:
        return self.root / "dashboard.duckdb"

    @property
    def results(self) -> Path:
        return self.root / "results"

    @property
    def latest(self) -> Path:
        return self.root / "latest"

    @property
    def index(self) -> Path:
        """What the dashboard's views read."""
        return self.root / "index"

    @property
    def planning(self) -> Path:
        """The planners' work in the web app. No run reads it."""
        return self.root / "planning"

    @property
    def scratch(self) -> Path:
        """Work in progress. It is on the same disk, to be renamed into place, and hidden from globs."""
        return self.root / ".scratch"

    @property
    def lock(self) -> Path:
        return self.root / ".lock"

    def send_lock(self, dataset: str) -> Path:
        """Held while a dataset is sent, so that a slow destination holds up no publication."""
        return self.root / ".sending" / f"{dataset}.lock"

    def marks(self, dataset: str) -> Path:
        """Which of the dataset's runs were asked for again or withdrawn, should the warehouse be lost."""
        return self.results / dataset / ".marks.json"

    def sends(self, dataset: str) -> Path:
        """A line for each run and destination that it was sent to, so that a withdrawal misses none."""
        return self.results / dataset / ".sends.tsv"

    def run_folder(self, dataset: str, run_id: str) -> Path:
        return self.results / dataset / run_id


def dataset_name(name: str) -> str:
    """Normalise a dataset's name, and refuse one that is not safe as the name of a folder.

    >>> dataset_name("Term 1 (north)")
    'Term 1 (north)'
    """
    name = unicodedata.normalize("NFC", name)
    if fault := fault_of_name(name):
        raise InvalidInputError(f"The dataset name {name!r} {fault}. Give another with --dataset.")
    return name


def fault_of_name(name: str) -> str | None:
    """Why a name is not safe as that of a folder, if it is not."""
    if not name.strip():
        return "is empty"
    if "/" in name or "\\" in name or os.path.splitdrive(name)[0]:
        return "is a path, not a name"
    if name.startswith("."):
        return "starts with a dot"
    if any(unicodedata.category(letter) in ("Cc", "Cs") for letter in name):
        return "holds a character that cannot be printed"
    if len(name.encode()) > MAX_NAME_BYTES:
        return f"is longer than {MAX_NAME_BYTES} bytes"
    return None
