"""Deploying a flow with a schedule, and running it as the schedule fires."""

import asyncio
import contextlib
import re
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from uuid import UUID

from prefect.runner import Runner
from prefect.schedules import Cron, Schedule
from prefect.settings import get_current_settings
from prefect.types.entrypoint import EntrypointType

from flows.many_nights import sites
from flows.night import nightly
from flows.orchestration.alerts import notification_block
from flows.orchestration.orphans import crash_orphans, mark_nights_in, unfinished_runs
from flows.orchestration.server import LocalServer, ServerError
from schemas.findings import InvalidInputError, has_errors
from tasks.settings import resolve_settings
from tasks.store.drops import zone
from tasks.words import printable

LONGEST_NAME = 200


def check_schedule(cron: str, timezone: str) -> Schedule:
    zone(timezone)
    try:
        return Cron(cron, timezone=timezone)
    except ValueError:
        raise InvalidInputError(
            f'"{cron}" is not a cron schedule. Give minute, hour, day, month and weekday, as in "0 2 * * *".'
        ) from None


def typed_settings(flags: Mapping[str, str]) -> dict[str, Any]:
    """Flags as the values that the deployment's form expects. A wrong one is refused now, not each night."""
    settings, findings = resolve_settings(None, {}, flags)
    if has_errors(findings):
        raise InvalidInputError(findings)
    return dict.fromkeys(flags, "none") | settings.model_dump(exclude_unset=True)


def serve_forever(
    name: str, schedule: Schedule, parameters: dict[str, Any], server: LocalServer | None
) -> None:
    """Deploy the flow and run it. The schedule stays on after a stop, so missed nights run on restart."""
    if parameters["notify"]:
        notification_block(parameters["notify"])
    flow = sites if "inputs" in parameters else nightly
    name = re.sub(r"[/%&><.]", "-", name)[:LONGEST_NAME]  # Prefect refuses these, or takes them for a path
    runner = Runner(name=name, pause_on_shutdown=False, limit=1)
    deployment_id: Any = runner.add_flow(
        flow, name=name, schedule=schedule, parameters=parameters, entrypoint_type=EntrypointType.MODULE_PATH
    )
    ui = server.address if server else get_current_settings().ui_url
    lines = [
        f'Serving {flow.name}/{name} at "{schedule.cron}" in {schedule.timezone}. Stop with Ctrl-C.',
        f"Results: {parameters['home']}",
        f"Prefect UI: {ui}/deployments/deployment/{deployment_id}",
    ]
    print(printable("\n".join(lines)), file=sys.stdout, flush=True)
    mark_nights_in(Path(parameters["home"]))
    suspects = unfinished_runs(deployment_id)
    with contextlib.suppress(KeyboardInterrupt):
        asyncio.run(_run(runner, server, suspects))


async def _run(runner: Runner, server: LocalServer | None, suspects: list[UUID]) -> None:
    """Run the runner, and end if our server does, so that a service manager can start both anew.

    The `suspects` were unfinished when we started. Each is watched until it ends or is found dead.
    """
    running = asyncio.ensure_future(runner.start())
    while not (await asyncio.wait([running], timeout=1))[0]:
        if server and not server.is_alive:
            running.cancel()
            raise ServerError(f"Prefect's server has stopped. Its log is {server.log}.")
        if suspects:
            suspects = await asyncio.to_thread(crash_orphans, suspects)
    running.result()
