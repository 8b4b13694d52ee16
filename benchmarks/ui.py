"""The web app, as a browser sees it: a what-if against `allot solve`, and the pages of a large plan.

`allot ui` runs as its own process, and Chromium is its client. A what-if is timed from the click until the
new plan's page has drawn its charts; each gives another project of `wpi-2017` one more seat. `allot solve`
on the same input is timed in turn with it, as a new process. Both are medians. The large input is
campus(n, m, 10) `rank` as students' choices. Each of its pages is timed once, until it has loaded.
"""

import contextlib
import shutil
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import polars as pl
from playwright.sync_api import Page, sync_playwright

from benchmarks.harness import PUBLIC_DATA, is_short, print_header, print_row
from benchmarks.pipeline import ALLOT, measure
from tests.instances.campus import campus

PLAN = ".ends.plan"


@contextlib.contextmanager
def opened(source: Path, scratch: Path) -> Iterator[Page]:
    command = [*ALLOT, "ui", str(source), "--home", str(scratch / "home"), "--no-browser"]
    with (
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as app,
        sync_playwright() as playwright,
    ):
        try:
            page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
            page.set_default_timeout(300_000)
            page.goto(app.stdout.readline())
            yield page
        finally:
            app.terminate()


def timed(page: Page, act: Callable[[], object], until: str = "h1") -> float:
    started = time.perf_counter()
    with page.expect_navigation():
        act()
    page.locator(until).first.wait_for()
    page.wait_for_load_state()
    return time.perf_counter() - started


def press(page: Page, name: str, until: str = "h1") -> float:
    target = page.get_by_role("button", name=name).or_(page.get_by_role("link", name=name)).first
    target.wait_for()
    element = target.element_handle()
    return timed(page, lambda: element.evaluate("(element) => element.click()"), until)


def what_if(scratch: Path, repeats: int) -> None:
    print_header("A what-if", "input", "what-if, s", "allot solve, s", "what-if / solve")
    if not (source := PUBLIC_DATA / "wpi-2017").is_dir():
        print("wpi-2017 is absent.")
        return
    solve, ours, commands = [*ALLOT, "solve", source, "--out", scratch / "out"], [], []
    measure(solve, 1)
    with opened(source, scratch) as page:
        press(page, "Next: what matters")
        press(page, "Make the plan", PLAN)
        first = page.url
        for number in range(repeats):
            page.goto(f"{first}/units")
            page.locator("tbody a").nth(number).click()
            ours.append(press(page, "Try it", "#moves"))
            commands.append(measure(solve, 1).seconds)
    medians = statistics.median(ours), statistics.median(commands)
    print_row(["wpi-2017", *medians, medians[0] / medians[1]])


def large(scratch: Path, num_students: int) -> None:
    problem, source = campus(num_students, num_students // 100, 10), scratch / "campus"
    source.mkdir()
    choices = {
        "student": problem.option_task,
        "course": problem.option_unit,
        "rank": problem.dissatisfaction + 1,
    }
    names = pl.format("s{}", "student").alias("student"), pl.format("c{}", "course").alias("course")
    pl.DataFrame(choices).with_columns(names).write_csv(source / "choices.csv")
    courses = pl.DataFrame({"capacity": problem.max_capacity}).with_row_index("course")
    courses.with_columns(names[1]).write_csv(source / "courses.csv")

    print_header("Pages of a large plan", f"{num_students:,} students", "s")
    started = time.perf_counter()
    with opened(source, scratch) as page:
        page.locator("#tables").wait_for()
        print_row(["start the app and read the files", time.perf_counter() - started])
        print_row(["a table as it was read", press(page, "See the rows")])
        print_row(["what matters", press(page, "2. What matters")])
        print_row(["solve, and show the plan", press(page, "Make the plan", PLAN)])
        print_row(["the list of students", press(page, "Students")])
        page.get_by_label("Find").fill("s999")
        print_row(["search it", press(page, "Search")])
        print_row(["the list of courses", press(page, "Courses")])
        print_row(
            ["a course, with its list and waiting list", timed(page, page.locator("tbody a").first.click)]
        )
        course = page.url
        print_row(["a student who waits for it", timed(page, page.locator("#waiting tbody a").first.click)])
        print_row(["that page with its why not", timed(page, page.reload, "#why p:not(.aside)")])
        page.goto(course)
        print_row(["a what-if", press(page, "Try it", "#moves")])
        print_row(["two plans side by side", press(page, "Compare the two")])


if __name__ == "__main__":
    is_quick = is_short(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        what_if(Path(folder), 3 if is_quick else 9)
        large(Path(folder), 10_000 if is_quick else 100_000)
