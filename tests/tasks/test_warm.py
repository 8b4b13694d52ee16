"""A wheel that its owner has warmed, used by someone who can write neither it nor a home folder."""

import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import httpx
import prefect
import pytest

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("wheel")]

ROOT = Path(__file__).parents[2]
PATIENCE = 1800
POWERLESS = ["setpriv", "--bounding-set=-all", "--inh-caps=-all"] if os.geteuid() == 0 else []
"""Makes root subject to permissions, as any other user is."""

WARM = """
import importlib, pkgutil, solvers
from allotflow.cli import main

assert main(["warm"]) == 0
modules = [importlib.import_module(each.name) for each in pkgutil.walk_packages(solvers.__path__, "solvers.")]
kernels = {value for module in modules for value in vars(module).values() if hasattr(value, "py_func")}
reached = [kernel for kernel in kernels if kernel.signatures]
for kernel in reached:  # a kernel holds the code of those that it calls
    called = map(kernel.py_func.__globals__.get, kernel.py_func.__code__.co_names)
    reached += [other for other in called if hasattr(other, "py_func") and other not in reached]
print(len(kernels), *sorted(f"{each.__module__}.{each.__name__}" for each in kernels - set(reached)))
"""
USE = """
import polars as pl, solvers
from allotflow.cli import main
from solvers.search import COMPILE_CLOCK
from tasks.examples import list_examples

for name in list_examples():
    assert main(["example", name, name]) == 0
    assert main(["run", name, "--home", "home"]) in (0, 3)
    task = pl.read_parquet(f"home/latest/{name}/assignments.parquet")["task"][-1]
    assert main(["explain", f"home/latest/{name}", task]) == 0
    assert main(["repair", name, "--out", f"{name}-repaired"]) in (0, 3)
print(solvers.__file__, COMPILE_CLOCK.seconds, sep="\\n")
"""


def environment(site, **more):
    own = ("PREFECT_", "NUMBA_", "XDG_")
    plain = {name: value for name, value in os.environ.items() if not name.startswith(own)}
    return plain | {"PYTHONPATH": str(site), "PREFECT_SERVER_ANALYTICS_ENABLED": "false", **more}


def output_of(command, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def warmed(tmp_path_factory):
    """The read-only installation, and the kernels that `allot warm` did not reach."""
    dist, site = tmp_path_factory.mktemp("dist"), tmp_path_factory.mktemp("site")
    output_of([sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", dist, ROOT])
    with zipfile.ZipFile(*dist.glob("*.whl")) as wheel:
        wheel.extractall(site)
    unpacked_ui = shutil.ignore_patterns("ui*_build", ".*.lock")
    shutil.copytree(Path(prefect.__file__).parent, site / "prefect", ignore=unpacked_ui)

    # What other tests have compiled saves minutes. Whatever of it `allot warm` does not use is removed again.
    for file in (ROOT / "solvers").rglob("*.nb[ic]"):
        (copy := site / file.relative_to(ROOT)).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(file, copy)
    said = output_of([sys.executable, "-c", WARM], cwd=dist, env=environment(site, NUMBA_DEBUG_CACHE="1"))
    for file in site.rglob("*.nbc"):
        if str(file) not in said:
            file.unlink()

    subprocess.run(["chmod", "-R", "a-w", site], check=True)
    yield site, said.splitlines()[-1].split()
    subprocess.run(["chmod", "-R", "u+w", site], check=True)


def test_warm_reaches_every_kernel(warmed):
    num_kernels, *missed = warmed[1]
    assert int(num_kernels) > 50
    assert missed == [], "add an example, or an input in tasks/warm.py, that reaches these"


def test_a_user_with_no_home_compiles_nothing_and_has_a_ui(warmed, tmp_path):
    site, _ = warmed
    user = {"cwd": tmp_path, "env": environment(site, HOME=str(site / "absent"))}
    serve = [
        *POWERLESS,
        sys.executable,
        "-m",
        "allotflow",
        "serve",
        "in",
        "--cron",
        "0 0 29 2 *",
        "--port",
        "0",
    ]
    with subprocess.Popen(serve, stdout=subprocess.PIPE, text=True, **user) as serving:
        try:
            page = next(line for line in serving.stdout if line.startswith("Prefect UI")).split()[-1]
            shown = httpx.get(page, headers={"Accept": "text/html"}, timeout=PATIENCE, trust_env=False)
            assert (shown.status_code, "<html" in shown.text) == (200, True)
            user["env"]["PREFECT_API_URL"] = str(httpx.URL(page).copy_with(path="/api"))
            said = output_of([*POWERLESS, sys.executable, "-c", USE], **user)
        finally:
            serving.terminate()
    assert said.splitlines()[-2:] == [str(site / "solvers" / "__init__.py"), "0.0"]
    assert (tmp_path / "allot-home" / ".prefect" / "allot-ui").is_dir()
