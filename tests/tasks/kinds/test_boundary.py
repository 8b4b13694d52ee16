"""A kind answers for itself: nothing outside `tasks/kinds` asks which one it has."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

from schemas.inputs import KINDS
from tasks.kinds import get_kind

ROOT = Path(__file__).parents[3]
NAME = f"""["'](?:{"|".join(KINDS)})["']"""
KIND = r"""\bkind\b["'\])]*"""
TEST_OF_KIND = re.compile(
    rf"{KIND} *(?:[=!]==?|(?:not )?in) *[(\[{{]?\s*{NAME}"
    rf"|{NAME} *[=!]==? *\S*{KIND}"
    rf"|\bcase {NAME}"
    r"|[=!]= *WORDS\b|\bwords\.\w+ *(?:[=!]=|(?:not )?in\b)"
)


@pytest.mark.parametrize(
    "line",
    [
        'if validated.kind == "workers":',
        'if results.run["kind"] not in ("tasks", "students"):',
        'if "machines" != str(run.kind):',
        'case "resources":',
        'model.words == WORDS["workers"]',
        '{% if words.task == "job" %}',
        "if (data.kind === 'students') {",
    ],
)
def test_the_scan_knows_a_test_of_a_kind(line):
    assert TEST_OF_KIND.search(line)


def test_no_source_tests_a_kinds_name_or_nouns():
    packages = [ROOT / name for name in ("allotflow", "flows", "tasks", "schemas")]
    paths = [
        path for package in packages for end in ("py", "html", "js") for path in package.rglob(f"*.{end}")
    ]
    found = [(path.name, test) for path in paths for test in TEST_OF_KIND.findall(path.read_text("utf-8"))]
    assert ROOT / "tasks/report/assets/report.html" in paths and found == []


@pytest.mark.parametrize("name", KINDS)
def test_every_kind_checks_its_plans_against_the_tables(name):
    assert get_kind(name).check is not None


def test_showing_a_run_loads_no_solver():
    code = "import sys, tasks.report.page; print({'numba', 'solvers'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"
