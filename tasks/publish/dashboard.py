"""dashboard.duckdb: views and no data. A run never opens it, and replaces it only if the views change."""

import glob
import os
from importlib import resources
from pathlib import Path

from schemas.results import NEVER_CURRENT, RESULT_TABLES, columns_of
from tasks.publish.index import CATALOG, HEAD
from tasks.store.files import replacing
from tasks.store.home import Home
from tasks.store.warehouse import connect, forget_log_of, transaction

DEFINITION = "views.sql"
"""A copy of the views' text in the index, to compare without opening a file that a dashboard may hold."""


def is_up_to_date(home: Home) -> bool:
    """Whether the dashboard has today's views: not so after a move, a partial restore or an upgrade."""
    copy = home.index / DEFINITION
    return home.dashboard.is_file() and copy.is_file() and copy.read_bytes() == _views(home).encode()


def write_dashboard(home: Home) -> None:
    views = _views(home)
    with replacing(home, home.dashboard) as draft, connect(draft) as dashboard:
        with transaction(dashboard):
            dashboard.execute(views)
        dashboard.checkpoint()
        forget_log_of(home.dashboard)
    with replacing(home, home.index / DEFINITION) as draft:
        draft.write_bytes(views.encode())


def _views(home: Home) -> str:
    tables = [
        _table_view(home, table, prefix, catalog)
        for table in RESULT_TABLES
        for prefix, catalog in [("", "internal.published"), ("current_", "nights")]
    ]
    summaries = resources.files("tasks.publish").joinpath("summaries.sql").read_text("utf-8")
    return "\n".join([_catalog_views(home), *tables, summaries])


def _catalog_views(home: Home) -> str:
    return f"""
CREATE SCHEMA internal;
CREATE VIEW internal.published AS
SELECT field[1] AS run_id, field[2] AS dataset, TRY_CAST(field[3] AS DATE) AS date, field[4] AS status,
    field[6] IS NOT DISTINCT FROM 'True' AS withdrawn, line
FROM (
    SELECT string_split(unnest(lines), chr(9)) AS field, unnest(range(len(lines))) AS line
    FROM (SELECT string_split(content, chr(10)) AS lines FROM read_text({_text(_glob(home.index / CATALOG))}))
)
WHERE CAST(field[5] AS BIGINT)
    <= (SELECT count(*) FROM read_parquet({_text(_glob(home.index / HEAD))}, hive_partitioning = false));

CREATE VIEW nights AS
SELECT arg_max(run_id, line) AS run_id, dataset, date
FROM internal.published WHERE status NOT IN {NEVER_CURRENT} AND NOT withdrawn GROUP BY dataset, date;

CREATE VIEW run_states AS
SELECT run_id, dataset, date, status,
    CASE WHEN withdrawn THEN 'withdrawn' WHEN status IN {NEVER_CURRENT} THEN status
        WHEN run_id IN (SELECT run_id FROM nights) THEN 'current' ELSE 'replaced' END AS state
FROM internal.published;
"""


def _table_view(home: Home, table: str, prefix: str, catalog: str) -> str:
    """Write the view of one table, over the runs in `catalog`.

    The keys come from the catalog, so a filter on them picks file names before any file is opened. For that
    DuckDB must read the catalog first, so `explicit_cardinality` says that the files are the larger side.
    """
    folder = home.index / table
    listed = ", ".join(
        f'{"run" if name in ("run_id", "dataset", "date") else "part"}."{name}"' for name in columns_of(table)
    )
    files = _text(_glob(folder) + os.sep + "*.parquet")
    return f"""
CREATE VIEW {prefix}{table} AS
SELECT {listed}
FROM {catalog} AS run
JOIN read_parquet({files}, filename = true, hive_partitioning = false, explicit_cardinality = 1000000) AS part
ON part.filename = {_text(f"{folder}{os.sep}")}
    || CAST(run.date AS VARCHAR) || '_' || run.run_id || '.parquet';
"""


def _glob(path: Path) -> str:
    """Give a pattern that matches the path alone."""
    return glob.escape(str(path))


def _text(value: str) -> str:
    return "'" + value.replace("'", "''") + "'"
