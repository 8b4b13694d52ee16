"""Store a small home of today's format: python -m tests.tasks.publish.make_stored_home

Run it for a release that changes what a home holds. Never replace the archive of a format that was released.
"""

import tarfile
import tempfile
from pathlib import Path

from schemas.results import FORMAT_VERSION
from tasks.store.home import Home
from tasks.store.warehouse import WAREHOUSE_FORMAT
from tests.instances.nights import day, run_night, write_drop
from tests.tasks.publish.reading import spoil, starve

LEFT_OUT = {"dashboard.duckdb", "views.sql", "report.html", ".lock", ".scratch"}
"""The first two hold the home's own path, and `allot recover` makes them again. Reports are large."""


def anonymous(member):
    if Path(member.name).name in LEFT_OUT:
        return None
    return member.replace(uid=0, gid=0, uname="", gname="", mtime=0, deep=False)


def main():
    archive = (
        Path(__file__).parent
        / "stored_homes"
        / f"warehouse-{WAREHOUSE_FORMAT}-results-{FORMAT_VERSION}.tar.xz"
    )
    with tempfile.TemporaryDirectory() as scratch:
        home = Home.at(Path(scratch, "home"))
        for number, change in enumerate([Path, starve, Path, spoil]):
            run_night(home, change(write_drop(Path(scratch, "drop"), seed=number)), day(number))
        with tarfile.open(archive, "w:xz") as stored:
            for path in sorted(home.root.iterdir()):
                stored.add(path, path.name, filter=anonymous)
    print(f"{archive.name}: {archive.stat().st_size:,} bytes")


if __name__ == "__main__":
    main()
