"""Which earlier plan a run stays close to."""

import logging

from schemas.findings import InvalidInputError
from schemas.objectives import SETTINGS_BY_OBJECTIVE
from tasks.folder import read_previous
from tasks.records import Previous, RunInfo, Validated
from tasks.settings import settings_json
from tasks.store.home import Home
from tasks.store.warehouse import Warehouse

logger = logging.getLogger("allotflow")


def earlier_plan(home: Home, warehouse: Warehouse, run: RunInfo, validated: Validated) -> Previous | None:
    """The dataset's newest plan for the run's date or one before it, if the kind keeps to earlier plans.

    A later date never counts, so a backfill sees what that night would have seen. Nor does a run with the
    same date, input and settings, so a forced rerun repeats that run and does not merely keep to it.
    """
    if "previous" not in SETTINGS_BY_OBJECTIVE[str(validated.kind)][str(validated.settings.objective)]:
        return None
    candidates = warehouse.execute(
        """
        SELECT run_id FROM runs
        WHERE dataset = $dataset AND kind = $kind AND status <> 'invalid' AND date <= $date
            AND NOT (date = $date AND input_hash = $input_hash AND settings = $settings)
        ORDER BY date DESC, asked_at DESC, run_id DESC
        """,
        {
            "dataset": run.dataset,
            "kind": validated.kind,
            "date": run.date,
            "input_hash": run.input_hash,
            "settings": settings_json(validated),
        },
    ).fetchall()
    for (run_id,) in candidates:
        try:
            return read_previous(home.run_folder(run.dataset, run_id))
        except InvalidInputError as error:
            logger.warning("An earlier plan is passed over. %s", error)
    return None
