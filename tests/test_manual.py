"""The README, the tutorials and the how-to guides do what they show.

Each page runs from top to bottom in an empty folder. CONTRIBUTING.md says how its blocks are written.
"""

import contextlib
import doctest
import os
import re
import shlex
import subprocess
import sys
import threading
from pathlib import Path

import httpx
import pytest
from markdown_it import MarkdownIt

from flows.orchestration.server import LocalServer
from tests.flows.nightly.watching import ALLOT, PATIENCE, environment

ROOT = Path(__file__).parents[1]
PAGES = [
    ROOT / "README.md",
    *sorted(ROOT.glob("docs/tutorials/*.md")),
    *sorted(ROOT.glob("docs/how-to/*.md")),
]

NOT_RUN = {
    # These install from the network. `.ci/run` installs the checkout and a wheel, and runs this night.
    "make run",
    "python3 -m venv .venv",
    ". .venv/bin/activate",
    "pip install -c constraints.txt -e .",
    'pip install -c constraints.txt -e ".[dev]"',
    # These run this suite.
    "make test",
    'pytest -n 2 --dist loadgroup -m "not slow"',
}
KEEPS_RUNNING = ("allot ui", "allot serve")
USES_PREFECT = re.compile(r"^\$ allot (run|serve|backfill) ", re.MULTILINE)
FILE = re.compile(r"(?:(?P<write>as)|(?P<append>end of))\s`(?P<path>[^`]+)`:$|`(?P<shown>[^`]+)`\sholds:$")


class Reader:
    """Follows a page in one folder. Each public method is a step."""

    def __init__(self, folder, stack, **variables):
        path = f"{ALLOT.parent}{os.pathsep}{os.environ['PATH']}"
        # `true` is a browser that opens nothing.
        env = environment(folder / ".prefect", PATH=path, BROWSER="true", **variables)
        self.folder, self.stack = folder, stack
        self.options = {"cwd": folder, "env": env, "encoding": "utf-8"}

    def write(self, path, text):
        (self.folder / path).parent.mkdir(parents=True, exist_ok=True)
        (self.folder / path).write_text(text, "utf-8")

    def append(self, path, text):
        self.write(path, (self.folder / path).read_text("utf-8") + text)

    def compare(self, path, quoted):
        actual = (self.folder / path).read_text("utf-8-sig")
        assert matches(quoted, actual), f"{path} holds:\n{actual}"

    def run(self, command, quoted):
        """Run a command, and type the answers that the page shows after its prompts."""
        code = re.search(r"# exit code (\d+)$", command)
        answers = "".join(re.findall(r"^Type .*: (.*\n)", quoted, re.MULTILINE))
        done = self._finish(["sh", "-c", command], answers)
        said = f"`{command}` ended with {done.returncode}:\n{done.stdout}\n{done.stderr}"
        assert done.returncode == (int(code[1]) if code else 0), said
        assert not quoted or matches(quoted, done.stdout), said

    def start(self, command, quoted):
        """Start a server on a free port, and leave it running until the page ends."""
        arguments = [*shlex.split(command), "--port", "0"]
        process = self.stack.enter_context(
            subprocess.Popen(arguments, stdout=subprocess.PIPE, **self.options)
        )
        deadline = threading.Timer(PATIENCE, process.kill)
        deadline.start()
        self.stack.callback(deadline.cancel)
        self.stack.callback(process.wait)
        self.stack.callback(process.terminate)
        actual = "".join(process.stdout.readline() for _ in quoted.splitlines())
        assert quoted and matches(quoted, actual), f"`{command}` began:\n{actual}"
        if command.startswith("allot ui"):
            httpx.get(
                actual.strip(), follow_redirects=True, trust_env=False, timeout=PATIENCE
            ).raise_for_status()

    def python(self, session):
        self.write(".session", session)
        done = self._finish([sys.executable, "-m", "doctest", "-o", "ELLIPSIS", ".session"])
        assert done.returncode == 0, done.stdout + done.stderr

    def _finish(self, arguments, typed=""):
        return subprocess.run(arguments, input=typed, capture_output=True, timeout=PATIENCE, **self.options)


def matches(quoted, actual):
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    return doctest.OutputChecker().check_output(quoted, actual, flags)


def steps_of(page):
    """Each step as a method of `Reader` and its arguments. A block that would go unchecked fails."""
    lead_in = ""
    for token in MarkdownIt().parse(page):
        if token.type == "inline":
            lead_in = token.content
        elif token.type in ("fence", "code_block"):
            yield from steps_of_block(token.info, token.content, FILE.search(lead_in), page)
            lead_in = ""


def steps_of_block(language, text, file, page):
    if language == "console" and text.startswith("$ "):
        for part in re.split(r"^\$ ", text, flags=re.MULTILINE)[1:]:
            command, _, quoted = part.partition("\n")
            yield Reader.start if command.startswith(KEEPS_RUNNING) else Reader.run, command, quoted
    elif language == "pycon" and text.startswith(">>> "):
        yield Reader.python, text
    elif file and file["shown"]:
        yield Reader.compare, file["shown"], text
    elif file:
        assert language != "python" or f"$ python {file['path']}" in page, f"Not run:\n{text}"
        yield Reader.write if file["write"] else Reader.append, file["path"], text
    else:
        assert {line.partition("#")[0].strip() for line in text.splitlines()} <= NOT_RUN, f"Not run:\n{text}"


def follow(page, folder, **variables):
    with contextlib.ExitStack() as stack:
        reader = Reader(folder, stack, **variables)
        for step, *arguments in steps_of(page):
            step(reader, *arguments)


def text_of(path):
    return path.read_text("utf-8")


def pages(*, with_prefect):
    chosen = [path for path in PAGES if bool(USES_PREFECT.search(text_of(path))) == with_prefect]
    return pytest.mark.parametrize("path", chosen, ids=lambda path: path.stem)


@pytest.fixture(scope="module")
def api_url(tmp_path_factory):
    """A temporary server has no scheduler, so a page's schedule starts no night, whatever the time is."""
    with contextlib.closing(LocalServer(tmp_path_factory.mktemp("prefect"), is_temporary=True)) as server:
        server.wait_until_ready()
        yield server.api_url


@pytest.mark.slow
@pages(with_prefect=False)
def test_a_page(path, tmp_path):
    follow(text_of(path), tmp_path)


@pytest.mark.slow
@pytest.mark.xdist_group("prefect")
@pages(with_prefect=True)
def test_a_page_that_runs_nights(path, tmp_path, api_url):
    follow(text_of(path), tmp_path, PREFECT_API_URL=api_url, PREFECT_RUNNER_POLL_FREQUENCY="1")


def test_every_block_of_every_page_is_a_step_or_is_excused():
    assert all(list(steps_of(text_of(path))) for path in PAGES)
    assert [line for line in NOT_RUN if not any(line in text_of(path) for path in PAGES)] == []


RIGHT = """\
Save this as `a/b.txt`:
```text
one
```
Add this to the end of `a/b.txt`:
```text
two
```
`a/b.txt` holds:
```text
...
two
```
```console
$ cat a/b.txt; exit 3  # exit code 3
one
t...
```
```pycon
>>> 1 + 1
2
```
"""


def test_a_right_page_passes(tmp_path):
    follow(RIGHT, tmp_path)


@pytest.mark.parametrize(
    ("right", "wrong", "complaint"),
    [
        ("one\nt...", "once\nt...", "ended with 3"),
        ("  # exit code 3", "", "ended with 3"),
        ("...\ntwo", "...\nthree", "b.txt holds"),
        ("\n2\n", "\n3\n", "Failed example"),
        ("```console", "```sh", "Not run"),
        ("```pycon", "```python", "Not run"),
        ("```text\none", "```python\none", "Not run"),
        ("Save", "    allot runs\n\nSave", "Not run"),
    ],
)
def test_a_wrong_page_fails(right, wrong, complaint, tmp_path):
    with pytest.raises(AssertionError, match=complaint):
        follow(RIGHT.replace(right, wrong), tmp_path)
