"""Who is told of a night that goes wrong, and what they are never told."""

import contextlib
import json
import sqlite3

import pytest
from prefect.automations import Automation
from prefect.blocks.notifications import CustomWebhookNotificationBlock, MattermostWebhook
from prefect.events.actions import SendNotification
from prefect.events.schemas.automations import EventTrigger
from prefect.runtime import flow_run as this_run
from prefect.states import Cancelling

import flows
from flows import night
from flows.orchestration.recording import finish_recording
from tests.flows.nightly.watching import eventually, last_flow_runs, log_of
from tests.instances.nights import day, folders_in, long_since_written, write_drop
from tests.tasks.publish.reading import spoil, starve

pytestmark = [pytest.mark.xdist_group("prefect"), pytest.mark.slow]

NOTIFY = ["--notify", "custom-webhook/ops"]


def subjects(inbox):
    return sorted(message["subject"] for message in inbox)


def test_the_usual_failure_alert_fires_for_every_kind_of_failure(client, allot, drop, tmp_path, inbox):
    failures = EventTrigger(
        expect={f"prefect.flow-run.{name}" for name in ("Failed", "Crashed", "TimedOut")},
        match={"prefect.resource.id": "prefect.flow-run.*"},
        match_related={"prefect.resource.role": "flow", "prefect.resource.name": "allot-*"},
        for_each={"prefect.resource.id"},
    )
    block = client.read_block_document_by_name("ops", CustomWebhookNotificationBlock.get_block_type_slug())
    tell = SendNotification(
        block_document_id=block.id, subject="{{ flow_run.name }}: {{ flow_run.state.name }}", body="Look."
    )
    automation = Automation(name="failures", trigger=failures, actions=[tell]).create()
    try:
        flows.nightly(drop, tmp_path / "home", date=day(1))
        outcomes = flows.sites(
            {"a": spoil(drop), "b": tmp_path / "absent"}, tmp_path / "home", day(0), wait=0
        )
        assert [outcome.published.status for outcome in outcomes] == ["invalid", "invalid"]
        assert all(run.state.is_failed() for run in last_flow_runs(client, 3))
        eventually(lambda: len(inbox) >= 3)
    finally:
        automation.delete()
    assert subjects(inbox) == [
        "a 2026-01-01: Invalid",
        "a and b 2026-01-01: Incomplete",
        "b 2026-01-01: Unavailable",
    ]


def test_a_notification_that_is_refused_shows_in_prefect(client, allot, drop, inbox):
    port = int(CustomWebhookNotificationBlock.load("ops").url.rpartition(":")[2])
    MattermostWebhook(hostname="127.0.0.1", port=port, token="secret").save("broken", overwrite=True)
    slug = "mattermost-webhook/broken"
    assert allot("run", starve(drop), "--notify", slug)[0] == 3
    log = log_of(client, *last_flow_runs(client))
    assert f"The notification through {slug} was not sent" in log
    assert "successfully" not in log
    assert "secret" not in log


@pytest.fixture
def cancel_during(client, monkeypatch):
    """Has a function of the night cancel a run as the UI does: by default the night's own."""

    def arrange(owner, name, which=lambda: this_run.id):
        function = getattr(owner, name)

        def cancelling(*arguments, **named):
            client.set_flow_run_state(which(), Cancelling())
            return function(*arguments, **named)

        monkeypatch.setattr(owner, name, cancelling)

    return arrange


def test_a_cancelled_night_publishes_nothing_and_says_so(client, allot, drop, home, inbox, cancel_during):
    cancel_during(night.steps, "checked_results")
    code, out, err = allot("run", drop, "--date", day(0), *NOTIFY)
    assert (code, out, folders_in(home)) == (1, "", [])
    assert "Nothing was published" in err
    assert last_flow_runs(client)[0].state_name == "Cancelled"
    assert subjects(inbox) == ["allotflow campus 2026-01-01: Cancelled"]


def test_a_cancelled_backfill_publishes_no_more(client, allot, drop, home, cancel_during):
    cancel_during(night.steps, "solve", lambda: this_run.parent_flow_run_id)
    code, out, _ = allot("backfill", drop, "--from", day(0), "--to", day(2), "--json")
    assert (code, len(out["runs"]), folders_in(home)) == (1, 3, [])
    assert [run.state_name for run in last_flow_runs(client, 2)] == ["Cancelled"] * 2


def test_a_cancellation_that_comes_too_late_does_not_hide_the_plan(client, allot, drop, cancel_during):
    cancel_during(night, "publish_night")
    code, run, _ = allot("run", drop, "--json")
    assert (code, run["status"], last_flow_runs(client)[0].state_name) == (0, "optimal", "Completed")


def all_that_is_stored(server):
    finish_recording()
    with contextlib.closing(sqlite3.connect(server.log.with_name("prefect.db"))) as database:
        rows = "\n".join(database.iterdump())
    files = [path for path in server.log.parent.rglob("*") if path.is_file() and ".db" not in path.name]
    return rows + "".join(path.read_text("utf-8", "replace") for path in files)


@pytest.mark.parametrize(("flags", "mark"), [(["--redact"], "Hidden7"), ([], "Shown7")])
def test_redact_keeps_ids_out(flags, mark, client, server, allot, tmp_path, inbox, monkeypatch):
    def marked(name, change):
        folder = change(write_drop(tmp_path / name))
        for file in folder.iterdir():
            text = file.read_text().replace("S0", f"{mark}S").replace("C0", f"{mark}C")
            file.write_text(text.replace("No such", mark))
        return long_since_written(folder)

    def fail(*_):
        raise KeyError(f"{mark}S0001")

    infeasible, invalid = marked("infeasible", starve), marked("invalid", spoil)
    terminal = [
        allot("run", infeasible, *NOTIFY, *flags),
        allot("backfill", invalid, "--from", day(0), *NOTIFY, *flags),
    ]
    monkeypatch.setattr(night.steps, "verify", fail)
    terminal.append(allot("run", infeasible, "--force", *NOTIFY, *flags))
    assert [(code, mark in out + err) for code, out, err in terminal] == [(3, True), (2, True), (1, True)]

    [last] = last_flow_runs(client)
    eventually(lambda: f"prefect.flow-run.Failed','prefect.flow-run.{last.id}" in all_that_is_stored(server))
    assert len(inbox) == 4
    assert (mark in all_that_is_stored(server), mark in json.dumps(inbox)) == (not flags, not flags)
