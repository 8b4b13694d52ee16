import pytest

from tasks.store.home import Home
from tests.instances.nights import write_drop
from tests.tasks.publish.faults import write_plain_report


@pytest.fixture(autouse=True)
def plain_report(monkeypatch):
    monkeypatch.setattr("tasks.folder.write_report", write_plain_report)


@pytest.fixture
def home(tmp_path):
    return Home.at(tmp_path / "home")


@pytest.fixture
def drop(tmp_path):
    """Writes an input of twelve students, the same for the same seed, and gives its folder."""
    return lambda seed=0, **shape: write_drop(tmp_path / f"drop-{seed}", seed=seed, **shape)
