"""Cope with a project that has its own `flows`, `tasks`, `solvers` or `schemas`, as we do."""

import importlib.util
import os
import sys
import warnings
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path

PACKAGES = ("flows", "tasks", "solvers", "schemas")
_INSTALLED_IN = Path(__file__).resolve().parents[1]
_WAY_OUT = (
    "Install allotflow in an environment of its own, and call it from this project through Prefect's "
    "`run_deployment` or with the command `allot`."
)


def claim_package_names() -> None:
    """Make sure that the four names mean our packages.

    The command owns its process, so it drops the project from its import path and from its children's.
    A program that imports us needs its own packages, so it gets an `ImportError` with the way out.
    """
    if _is_command():
        sys.path[:] = [folder for folder in sys.path if not shadows(folder)]
        if path := os.environ.get("PYTHONPATH"):
            os.environ["PYTHONPATH"] = os.pathsep.join(p for p in path.split(os.pathsep) if not shadows(p))
        if shadows(os.curdir):
            os.environ["PYTHONSAFEPATH"] = "1"  # a child started with -m or -c would look here first
    for name in PACKAGES:
        spec = sys.modules[name].__spec__ if name in sys.modules else importlib.util.find_spec(name)
        if spec and _is_foreign(spec):
            raise ImportError(
                f"allotflow needs its own package `{name}`, but here that name means {spec.origin}, which "
                f"shadows it. {_WAY_OUT}",
                name="allotflow",
            )
        if theirs := _hidden_by_ours(name):
            warnings.warn(f"allotflow's package `{name}` hides {theirs}. {_WAY_OUT}", stacklevel=3)


def shadows(folder: str) -> bool:
    """Whether a folder on the import path would hide one of our packages."""
    specs = (PathFinder.find_spec(name, [str(Path(folder).absolute())]) for name in PACKAGES)
    return any(spec and _is_foreign(spec) for spec in specs)


def _hidden_by_ours(name: str) -> Path | None:
    """Find a program's own folder of modules that has lost the name, as one with no `__init__.py` does."""
    folders = () if _is_command() else (Path(folder).resolve() for folder in sys.path)
    theirs = (folder / name for folder in folders if not any(folder.glob("allotflow/__init__.py")))
    return next((package for package in theirs if any(package.glob("*.py"))), None)


def _is_foreign(spec: ModuleSpec) -> bool:
    """A folder with no `__init__.py` has no origin, and Python prefers our package to it."""
    return spec.origin is not None and Path(spec.origin).resolve().parent != _INSTALLED_IN / spec.name


def _is_command() -> bool:
    """Whether this process is `allot` or `python -m allotflow`."""
    if sys.argv[0] == "-m":
        return sys.orig_argv[-len(sys.argv)] == "allotflow"
    return Path(sys.argv[0]).name in ("allot", "allot.exe")
