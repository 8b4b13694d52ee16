"""Kill nightly runs at random moments, and look for a partial or a lost run.

Each trial runs a new night of 1,000 students in a process of its own, in one shared home, and sends it
SIGKILL at a random moment of a random stage. Those runs do the flow's steps without Prefect, so that the
kills land in the product's own work. A few more trials kill the whole command `allot run`, server and all.

After each kill, every result folder, latest/ and the dashboard must show whole runs, and none that was there
before may be gone. Then the same night is run again, with no other repair. It must end with exactly one run
for that night, and with results/, the run log, the dashboard and latest/ in agreement.
"""

import itertools
import os
import random
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter, defaultdict
from collections.abc import Callable
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path

from benchmarks.harness import is_short, print_header, print_row, timed
from tasks.store.home import Home
from tests.instances import nights

STAGES = ("ingest", "solve", "publish")
COMMAND = "allot run"
STUDENTS = 1000


def _child(home: Home, drop: Path, number: int, stages: Connection) -> None:
    nights.run_night(home, drop, nights.day(number), on_stage=stages.send)
    stages.send("end")


def run_steps(home: Home, drop: Path, number: int, stage: str = "end", delay: float = 0) -> dict[str, float]:
    """Run a night in a child, killed `delay` after `stage` begins. Gives when each stage began."""
    context = nights.warm_processes()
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
    command = [
        Path(sys.executable).with_name("allot"),
        "run",
        drop,
        "--home",
        home.root,
        "--dataset",
        "campus",
    ]
    environment = os.environ | {"PREFECT_HOME": str(home.root.parent / "prefect"), "PREFECT_API_URL": ""}
    with subprocess.Popen(
        [*command, "--date", str(nights.day(number))], env=environment, stdout=subprocess.DEVNULL
    ) as process:
        try:
            process.wait(delay)
        except subprocess.TimeoutExpired:
            process.kill()
    assert process.returncode in (0, -signal.SIGKILL), "the command failed after an earlier kill"


def trial(home: Home, drop: Path, number: int, kill: Callable[[], None]) -> str:
    """What the kill left: the old results or the new. Raises if anything is partial or lost."""
    before = set(nights.folders_in(home))
    kill()
    left = set(nights.folders_in(home))
    assert before <= left, "a run was lost"
    nights.check_readers_view(home, known=before)
    again = nights.run_night(home, drop, nights.day(number))
    assert set(nights.folders_in(home)) == before | {again.folder}, "the night has no run, or two"
    assert (home.latest / "campus").resolve() == again.folder, "latest/ is behind"
    nights.check_reconciled(home)
    return "old" if again.is_new else "new"


def main() -> None:
    kills, command_kills = (6, 0) if is_short(__doc__) else (100, 4)
    draw, numbers, counts = random.Random(0), itertools.count(), defaultdict[str, Counter[str]](Counter)
    with tempfile.TemporaryDirectory() as scratch:
        home, drop = Home.at(Path(scratch, "home")), Path(scratch, "drop")

        def next_night() -> int:
            number = next(numbers)
            nights.write_drop(drop, STUDENTS, seed=number, courses=40)
            return number

        nights.run_night(home, drop, nights.day(next_night()))
        began = run_steps(home, drop, next_night())
        seconds = {stage: began[then] - began[stage] for stage, then in itertools.pairwise(began)}
        killers: dict[str, Callable[..., None]] = {stage: partial(kill_steps, stage) for stage in STAGES}
        if command_kills:
            killers[COMMAND] = kill_command
            _, seconds[COMMAND] = timed(partial(kill_command, home, drop, next_night(), 600))
        for stage in [*draw.choices(STAGES, (3, 1, 6), k=kills), *[COMMAND] * command_kills]:
            number, delay = next_night(), draw.uniform(0, seconds[stage])
            counts[stage][trial(home, drop, number, partial(killers[stage], home, drop, number, delay))] += 1

    title = "Kills at random moments. A partial or lost run would have stopped the script."
    print_header(
        title, "killed in", "lasts, s", "kills", "left the old results", "left the new run", "recovered"
    )
    for stage in killers:
        count = counts[stage]
        print_row([stage, seconds[stage], count.total(), count["old"], count["new"], count.total()])


if __name__ == "__main__":
    main()
