"""A SQL database as a destination. Each send is one transaction, so readers see all of it or none."""

import contextlib
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

import polars as pl
import sqlalchemy as sa

from schemas.config import DestinationMapping
from schemas.errors import DestinationError
from schemas.results import RUN_STATES
from tasks.read.database import parse_url
from tasks.words import listing

STATES = "run_states"
_ROWS_AT_ONCE = 10_000  # rows go through Python's dicts, so a large table goes in slices
_LOCK_SECONDS = 30  # how long a reader's lock may hold up a send, before that fails and is tried again
_ADVISORY_LOCK = int.from_bytes(b"allot")  # any number that other programs are unlikely to lock
_KEY_LENGTH = 255  # some databases index only text of a bounded length
_TYPES = {
    pl.String: sa.Text,
    pl.Int64: sa.BigInteger,
    pl.Float64: sa.Double,
    pl.Boolean: sa.Boolean,
    pl.Date: sa.Date,
}


@contextlib.contextmanager
def open_database(
    text: str, mapping: DestinationMapping, dataset: str, local: Callable[[str], Path]
) -> Iterator["Database"]:
    """Connect and begin. Where the database allows, senders take turns, since two may create one table."""
    url = parse_url(text)
    backend = url.get_backend_name()
    if backend == "sqlite":
        if url.database in (None, "", ":memory:"):
            raise DestinationError("its URL names no file, as sqlite:///plans.db does")
        url = url.set(
            database=str(local(str(url.database))), query={"timeout": str(_LOCK_SECONDS), **url.query}
        )
    try:
        engine = sa.create_engine(url, poolclass=sa.NullPool, hide_parameters=True)
    except ImportError as error:
        way_out = "pip install 'allotflow[postgres]'" if backend == "postgresql" else f"install {error.name}"
        raise DestinationError(f"its driver is missing: {way_out}") from None
    with engine.connect() as connection:
        if backend == "sqlite":
            connection.exec_driver_sql("BEGIN IMMEDIATE")
        if backend == "postgresql":
            connection.exec_driver_sql(f"SET LOCAL lock_timeout = '{_LOCK_SECONDS}s'")
            connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_ADVISORY_LOCK)))
        yield Database(connection, mapping, dataset)


class Database:
    """A table for each result table, `run_states`, and a view `current_<table>` of the current runs."""

    def __init__(self, connection: sa.Connection, mapping: DestinationMapping, dataset: str) -> None:
        self._connection, self._prefix, self._schema = connection, mapping.prefix, mapping.in_schema
        self._states = self._table(STATES, RUN_STATES)
        held = connection.execute(self._states.select().where(self._states.c.dataset == dataset))
        self._held = pl.DataFrame([tuple(row) for row in held], RUN_STATES, orient="row")

    def states(self) -> pl.DataFrame:
        return self._held

    def put(self, run_id: str, tables: Mapping[str, pl.DataFrame]) -> None:
        made = [self._table(name, frame.schema) for name, frame in tables.items()]  # MySQL commits on each
        for table, frame in zip(made, tables.values(), strict=True):
            self._connection.execute(table.delete().where(table.c.run_id == run_id))
            self._insert(table, frame)

    def commit(self, states: pl.DataFrame) -> None:
        changed = states.join(self._held, states.columns, "anti")
        for run_id in changed["run_id"]:
            self._connection.execute(self._states.delete().where(self._states.c.run_id == run_id))
        self._insert(self._states, changed)
        self._connection.commit()

    def _insert(self, table: sa.Table, frame: pl.DataFrame) -> None:
        if self._connection.dialect.name == "postgresql":  # whose text cannot hold NUL
            frame = frame.with_columns(pl.col(pl.String).str.replace_all("\0", "\ufffd", literal=True))
        for part in frame.iter_slices(_ROWS_AT_ONCE):
            self._connection.execute(table.insert(), part.to_dicts())

    def _table(self, name: str, columns: pl.Schema) -> sa.Table:
        """Describe a table, and create it and its view if they are not there."""
        table = sa.Table(
            self._prefix + name,
            sa.MetaData(schema=self._schema),
            *(_column(column, dtype, is_key=name == STATES) for column, dtype in columns.items()),
        )
        inspector = sa.inspect(self._connection)
        if not inspector.has_table(table.name, self._schema):
            table.create(self._connection)
        found = {column["name"] for column in inspector.get_columns(table.name, self._schema)}
        if missing := [column for column in columns if column not in found]:
            raise DestinationError(
                f"it has a table {table.name} already, without {listing(missing)}. "
                "Set prefix or schema to keep the results apart from it"
            )
        view = f"{self._prefix}current_{name}"
        if name != STATES and not inspector.has_table(view, self._schema):
            current = sa.select(self._states.c.run_id).where(self._states.c.state == "current")
            rows = table.select().where(table.c.run_id.in_(current))
            self._connection.execute(sa.CreateView(rows, view, schema=self._schema))
        return table


def _column(name: str, dtype: pl.DataType, *, is_key: bool) -> sa.Column:
    if name == "run_id":
        return sa.Column(name, sa.String(_KEY_LENGTH), nullable=False, primary_key=is_key, index=not is_key)
    if isinstance(dtype, pl.Datetime):
        return sa.Column(name, sa.DateTime(timezone=dtype.time_zone is not None))
    return sa.Column(name, _TYPES[dtype.base_type()]())
