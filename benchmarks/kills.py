"""Kill nightly runs at random moments, and look for a partial, lost or doubled run.

Each round has a new home and one new destination: SQLite, a folder, a bucket on an S3 server on loopback, or
PostgreSQL if ALLOT_TEST_POSTGRES_URL names a server. Each trial runs a night of 1,000 students in a process
of its own, and sends it SIGKILL at a random moment of a random stage. Every second trial replaces the plan of
the night before it. Those runs do the flow's steps without Prefect, so that the kills land in the product's
own work. In the first round for each destination, one more trial kills the whole command `allot run`.

After each kill, every result folder, latest/, the dashboard and the destination must show whole runs, and
none that was there before may be gone. Then the same night is run again, with no other repair. It must add
exactly one run, and leave results/, the run log, the dashboard, latest/ and the destination in agreement.
"""

import contextlib
import itertools
import os
import random
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path

from benchmarks.harness import is_short, print_header, print_row, timed
from tasks.store.home import Home
from tests.instances import destinations, nights

STAGES = {"ingest": 2, "solve": 1, "publish": 5, "send": 8}
"""How often each stage is drawn: the more it writes, the more often."""
COMMAND = "allot run"
STUDENTS = 1000
ROUNDS, KILLS_PER_ROUND = 20, 15
POSTGRES = os.environ.get("ALLOT_TEST_POSTGRES_URL")
SORTS = ("SQLite", "folder", "bucket", *(["PostgreSQL"] if POSTGRES else []))


def _child(home: Home, drop: Path, number: int, stages: Connection) -> None:
    nights.run_night(home, drop, nights.day(number), on_stage=stages.send)
    stages.send("end")


def run_steps(home: Home, drop: Path, number: int, stage: str = "end", delay: float = 0) -> dict[str, float]:
    """Run a night in a child, killed `delay` after `stage` begins. Gives when each stage began."""
    context = nights.warm_processes("tasks.export.send", "s3fs", "psycopg")
    heard, told = context.Pipe(duplex=False)
    child = context.Process(target=_child, args=(home, drop, number, told))
    child.start()
    told.close()
    began = {}
    while stage not in began:
        name = heard.recv()
        began[name] = time.perf_counter()
    time.sleep(delay)
    child.kill()
    child.join()
    return began


def kill_steps(stage: str, home: Home, drop: Path, number: int, delay: float) -> None:
    run_steps(home, drop, number, stage, delay)


def kill_command(home: Home, drop: Path, number: int, delay: float) -> None:
    command = [sys.executable, "-m", "allotflow", "run", drop, "--home", home.root, "--dataset", "campus"]
    environment = os.environ | {"PREFECT_HOME": str(home.root.parent / "prefect"), "PREFECT_API_URL": ""}
    with subprocess.Popen(
        [*command, "--date", str(nights.day(number))], env=environment, stdout=subprocess.DEVNULL
    ) as process:
        try:
            process.wait(delay)
        except subprocess.TimeoutExpired:
            process.kill()
    assert process.returncode in (0, -signal.SIGKILL), "the command failed after an earlier kill"


def trial(home: Home, drop: Path, url: str, number: int, kill: Callable[[], None]) -> str:
    """Say how far the killed run got. Raises if anything is partial, lost or doubled."""
    before, sent = set(nights.folders_in(home)), destinations.states_at(url)
    kill()
    assert before <= set(nights.folders_in(home)), "a run was lost"
    nights.check_readers_view(home, known=before)
    listed = destinations.check_whole_runs(url, home, known=sent)
    assert listed.keys() >= sent.keys(), "the destination lost a run"
    again = nights.run_night(home, drop, nights.day(number))
    assert set(nights.folders_in(home)) == before | {again.folder}, "the night has no run, or two"
    assert (home.latest / "campus").resolve() == again.folder, "latest/ is behind"
    nights.check_reconciled(home)
    destinations.check_in_step(url, home, known=sent)
    assert listed in (sent, destinations.states_at(url)), "the destination showed states that never held"
    return "nowhere" if again.is_new else "at home" if listed == sent else "at both"


@contextlib.contextmanager
def new_destination(sort: str, scratch: str) -> Iterator[str]:
    if sort == "PostgreSQL":
        with destinations.new_database(POSTGRES) as url:
            yield url
    elif sort == "bucket":
        yield destinations.new_bucket()
    else:
        yield f"sqlite:///{scratch}/plans.db" if sort == "SQLite" else f"{scratch}/plans"


def play_round(seed: int, kills: int, *, with_command: bool) -> Counter[tuple[str, str]]:
    """Count a round's kills, by the stage and by how far the run got."""
    draw, inputs, counts = random.Random(seed), itertools.count(), Counter[tuple[str, str]]()
    sort = SORTS[seed % len(SORTS)]
    with tempfile.TemporaryDirectory() as scratch, new_destination(sort, scratch) as url:
        home, drop = Home.at(Path(scratch, "home")), Path(scratch, "drop")
        drop.mkdir()
        (drop / "allot.toml").write_text(f'[destinations.reporting]\nurl = "{url}"\n')

        def next_night() -> int:
            nights.write_drop(drop, STUDENTS, seed=(number := next(inputs)), courses=40)
            return number // 2

        nights.run_night(home, drop, nights.day(next_night()))
        began = run_steps(home, drop, next_night())
        seconds = {stage: began[then] - began[stage] for stage, then in itertools.pairwise(began)}
        if with_command:
            _, seconds[COMMAND] = timed(partial(kill_command, home, drop, next_night(), 600))
        for stage in [*draw.choices(list(STAGES), list(STAGES.values()), k=kills), *[COMMAND] * with_command]:
            number, delay = next_night(), draw.uniform(0, seconds[stage])
            kill = kill_command if stage == COMMAND else partial(kill_steps, stage)
            label = f"send to {sort}" if stage == "send" else stage
            counts[label, trial(home, drop, url, number, partial(kill, home, drop, number, delay))] += 1
        destinations.check_in_step(url, home)
    return counts


def print_counts(counts: Counter[tuple[str, str]]) -> None:
    reached = ("nowhere", "at home", "at both")
    title = "Kills at random moments. A partial, lost or doubled run would have stopped the script."
    print_header(title, "killed in", "kills", *(f"left the run {place}" for place in reached))
    for stage in ["ingest", "solve", "publish", *(f"send to {sort}" for sort in SORTS), COMMAND]:
        row = [counts[stage, place] for place in reached]
        print_row([stage, sum(row), *row])


def main() -> None:
    short = is_short(__doc__)
    rounds, kills = (len(SORTS), 2) if short else (ROUNDS, KILLS_PER_ROUND)
    counts = Counter[tuple[str, str]]()
    with destinations.s3_server():
        for seed in range(rounds):
            counts += play_round(seed, kills, with_command=not short and seed < len(SORTS))
    print_counts(counts)


if __name__ == "__main__":
    main()
