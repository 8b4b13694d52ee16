"""What a night does once it has published: it sends the run on, and removes old ones."""

import pytest

import flows
from flows.orchestration.states import UndeliveredError
from tests.flows.nightly.watching import last_flow_runs, log_of, task_runs
from tests.instances.destinations import check_in_step, states_at
from tests.instances.nights import day, folders_in, long_since_written, run_night
from tests.tasks.publish.reading import latest_run

pytestmark = [pytest.mark.xdist_group("prefect"), pytest.mark.slow]


@pytest.fixture
def urls(drop, tmp_path):
    """A database that is down until its folder is made, and after it a folder that works."""
    urls = {"reporting": f"sqlite:///{tmp_path}/mount/reporting.db", "lake": str(tmp_path / "lake")}
    sections = [f'[destinations.{name}]\nurl = "{url}"\n' for name, url in urls.items()]
    (drop / "allot.toml").write_text("".join(sections))
    long_since_written(drop)
    return urls


def test_a_destination_that_comes_back_gets_the_run(client, allot, drop, home, urls, on_retry, tmp_path):
    on_retry.append((tmp_path / "mount").mkdir)
    assert allot("run", drop)[0] == 0
    [flow_run] = last_flow_runs(client)
    assert task_runs(client, flow_run)[-2:] == [("send", "Completed", 2), ("send", "Completed", 1)]
    for name, url in urls.items():
        check_in_step(url, home)
        assert name in log_of(client, flow_run)


def test_a_destination_that_is_down_alerts_and_hides_nothing(client, allot, drop, home, urls, inbox):
    code, run, err = allot("run", drop, "--wait", 0, "--json", "--notify", "custom-webhook/ops")
    assert (code, run["status"], run["run_id"]) == (1, "optimal", latest_run(home))
    assert "allot export" in err.splitlines()[-1]
    assert states_at(urls["lake"]) == {run["run_id"]: "current"}
    [flow_run] = last_flow_runs(client)
    assert (flow_run.state_name, flow_run.state.is_failed()) == ("Undelivered", True)
    assert flow_run.labels["allotflow.folder"] == run["results"]
    [message] = inbox
    assert "reporting" in message["body"]

    with pytest.raises(UndeliveredError, match="reporting") as failure:
        flows.nightly(drop, home.root, wait=0)
    assert failure.value.published.run_id == run["run_id"]


def test_keep_days_removes_only_older_nights(client, drop, home):
    _, kept = (run_night(home, drop, day(number)) for number in (0, 1))
    tonight = flows.nightly(drop, home.root, date=day(3), keep_days=2)
    assert sorted(folders_in(home)) == sorted([kept.folder, tonight.folder])
