"""Set up before any test or doctest imports Prefect, so that none sees a developer's profile or server."""

import atexit
import os
import shutil
import signal
import tempfile
from pathlib import Path

import pytest

from allotflow.cli import spare_the_collector

spare_the_collector()

for name in [name for name in os.environ if name.startswith("PREFECT_") or name == "ALLOT_HOME"]:
    del os.environ[name]
os.environ["PREFECT_HOME"] = tempfile.mkdtemp(prefix="allot-tests-")
os.environ["PREFECT_SERVER_ANALYTICS_ENABLED"] = "false"
os.environ["DO_NOT_TRACK"] = "1"
atexit.register(shutil.rmtree, os.environ["PREFECT_HOME"], ignore_errors=True)


@pytest.fixture(scope="session", autouse=True)
def hear_ctrl_c():
    """A shell starts a background job with SIGINT ignored, and the tests of Ctrl-C need it."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def public_data():
    """The folder of published data sets, which is not part of the project."""
    folder = Path(__file__).resolve().parents[1] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the public data is absent")
    return folder
