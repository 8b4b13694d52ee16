"""Keeping ids and cell values out of Prefect and of notifications, for a flow run with `redact`.

No text is searched for ids. What is sent is made from counts, settings and paths alone.
"""

from prefect.runtime import flow_run

REDACTED = "The details are redacted."


def is_redacting() -> bool:
    return bool(flow_run.parameters.get("redact"))


def describe_error(error: BaseException) -> str:
    """An error as Prefect may record it."""
    return f"{type(error).__name__}: {REDACTED if is_redacting() else error}"
