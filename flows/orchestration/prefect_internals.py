"""Every use of a name that Prefect does not promise to keep. They are why `pyproject.toml` caps it.

Each function imports what it needs, since the server's code takes seconds to load.
"""

import re
from pathlib import Path
from typing import Any


def send_queued(seconds: float) -> None:
    """Send the log lines and events that this process still holds, waiting at most `seconds` for each."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    APILogWorker.drain_all(timeout=seconds)
    EventsWorker.drain_all(timeout=seconds)


def server_app(*, is_temporary: bool) -> Any:
    """Make the server's ASGI application. A temporary one has no UI and no scheduler."""
    from prefect.server.api.server import create_app

    return create_app(ephemeral=is_temporary)


def schema_revisions(dialect: str) -> tuple[str, set[str]]:
    """The revision of the database schema that this Prefect needs, and those that it can upgrade."""
    import prefect

    folder = Path(prefect.__file__).parent / "server/database/_migrations/versions" / dialect
    scripts = "\n".join(script.read_text("utf-8") for script in folder.glob("*.py"))
    older = set(re.findall(r'(?m)^down_revision = "(\w+)"', scripts))
    [needed] = set(re.findall(r'(?m)^revision = "(\w+)"', scripts)) - older
    return needed, older
