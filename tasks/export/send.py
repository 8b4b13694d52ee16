"""Sending a run to a destination, and keeping the states of the runs there in step with the home."""

import contextlib
import posixpath
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Protocol

import polars as pl
from sqlalchemy import exc

from schemas.errors import AllotflowError, DestinationError, DestinationUnavailableError
from schemas.findings import InputUnavailableError
from schemas.results import NEVER_CURRENT, RESULT_TABLES, RUN_STATES
from tasks.export.database import open_database
from tasks.export.storage import open_folder
from tasks.folder import read_results
from tasks.publish.history import history
from tasks.read.database import given_url, parse_url
from tasks.read.remote import is_storage, reason
from tasks.read.secrets import HIDDEN, as_a_name, is_address
from tasks.records import Destination, Results
from tasks.store.drops import is_url
from tasks.store.files import LOCK_SECONDS, file_lock
from tasks.store.home import Home, dataset_name
from tasks.words import count, quoted


class Target(Protocol):
    """An open destination, for one dataset. Readers count a run only once `commit` has listed it."""

    def states(self) -> pl.DataFrame:
        """Give the runs that it holds, in the columns of `RUN_STATES`."""

    def put(self, run_id: str, tables: Mapping[str, pl.DataFrame]) -> None:
        """Write a run's tables, in place of any earlier copy of them."""

    def commit(self, states: pl.DataFrame) -> None:
        """List these runs, in one step."""


def send(folder: Path, destination: Destination) -> str:
    """Send the run in a result folder, and say so in a sentence. Of a withdrawn run, only its state goes.

    Raises `DestinationError`, and `DestinationUnavailableError` if it is worth trying again.
    """
    results, url = read_results(folder), ""
    run_id, dataset = results.run["run_id"], dataset_name(results.run["dataset"])
    try:
        url = _url(destination)
        with _turn(folder, results) as known, _open(url, destination, dataset) as target:
            states, due = _merge(target.states(), known, run_id)
            for each in due:
                _note_send(folder, each, destination)
                run = results if each == run_id else read_results(folder.resolve().with_name(each))
                target.put(each, {name: run[name] for name in destination.mapping.tables or RESULT_TABLES})
            target.commit(states)
    except Exception as error:  # drivers share no base class, and any of theirs may quote the password
        failure = DestinationUnavailableError if _may_pass(error) else DestinationError
        why = reason(error, url)
    else:
        news = f"{count(len(due), 'run')} sent" if due else "its runs' states were set"
        return f"The destination {quoted(destination.name)} is up to date: {news}."
    raise failure(  # out here, so that it does not carry the driver's error along
        f"The destination {quoted(destination.name)} was not updated: {why}. "
        f"The run is safe in {folder}, and `allot export` on that folder sends it later."
    )


def sent_to(home: Home, dataset: str, run_id: str) -> set[str]:
    """Name the destinations that may hold a run."""
    file = home.sends(dataset)
    sends = (line.partition("\t") for line in (file.read_text("utf-8").splitlines() if file.exists() else ()))
    return {name for run, _, name in sends if run == run_id}


def fault_of(destination: Destination) -> str | None:
    """Say why a destination can never work, as far as `allot.toml` alone shows. Nothing is contacted."""
    mapping = destination.mapping
    if HIDDEN in (as_a_name(mapping.url_env or ""), as_a_name(mapping.url_secret or "")):
        return "url_env and url_secret take a name. Put the URL in that variable or block, or else in url"
    return None if mapping.url is None else _fault_of_url(mapping.url.strip())


def _fault_of_url(url: str) -> str | None:
    if is_storage(url) and "://" in url:
        return None
    if "://" in url:
        try:
            parse_url(url).get_dialect()
        except (ValueError, exc.ArgumentError):
            return (
                "its URL is of no known sort. Write it as in postgresql://user@host/db or s3://bucket/folder"
            )
    elif is_address(url) or is_url(url):
        return "its URL has no scheme, such as postgresql:// or s3://"
    elif url.startswith("$"):
        return "a variable in url is not expanded. Put the whole URL in one, and name that in url_env"
    elif url.lower().endswith((".db", ".sqlite", ".sqlite3", ".duckdb")):
        return "a path means a folder. For SQLite write sqlite:///FILE; for a folder so named, end it with /"
    return None


def _note_send(folder: Path, run_id: str, destination: Destination) -> None:
    """Record a send before it is made, since a kill may come just after."""
    if home := Home.of_run(folder):
        with home.sends(folder.resolve().parent.name).open("a", encoding="utf-8") as file:
            file.write(f"{run_id}\t{destination.name}\n")


def _merge(held: pl.DataFrame, known: pl.DataFrame, run_id: str) -> tuple[pl.DataFrame, list[str]]:
    """Give the destination's new states, and the runs to send for them to be true.

    Beside the run itself, those are the current runs that the destination lacks for nights that it holds.
    """
    is_asked = (pl.col("run_id") == run_id) & (pl.col("state") != "withdrawn")
    is_held = pl.col("run_id").is_in(held["run_id"].implode())
    nights = pl.concat([held["date"], known.filter(is_asked)["date"]])
    is_owed = (pl.col("state") == "current") & pl.col("date").is_in(nights.implode()) & ~is_held
    due = known.filter(is_asked | is_owed)

    taken = known.filter(pl.col("state") == "current")["date"].implode()
    is_replaced = (pl.col("state") == "current") & pl.col("date").is_in(taken)
    strangers = held.join(known, "run_id", "anti").with_columns(  # pruned since, or sent from elsewhere
        state=pl.when(is_replaced).then(pl.lit("replaced")).otherwise("state")
    )
    states = pl.concat([strangers, known.filter(is_asked | is_owed | is_held)])
    return states.sort("date", "run_id"), due["run_id"].to_list()


@contextlib.contextmanager
def _turn(folder: Path, results: Results) -> Iterator[pl.DataFrame]:
    """Give the states of the dataset's runs, and hold off its other senders, so that none sends older news.

    A folder outside a home knows only its own run, and takes that for current.
    """
    run, home = results.run, Home.of_run(folder)
    if home is None:
        state = results.status if results.status in NEVER_CURRENT else "current"
        yield results["runs"].with_columns(state=pl.lit(state)).select(RUN_STATES.names())
        return
    with file_lock(home.send_lock(run["dataset"])).acquire(timeout=LOCK_SECONDS):
        known = history(home, run["dataset"])
        if run["run_id"] not in known["run_id"]:
            raise DestinationError("the home does not list the run yet. Run `allot recover`")
        yield known.select(RUN_STATES.names())


def _url(destination: Destination) -> str:
    if HIDDEN in (destination.mapping.url, destination.mapping.url_env, destination.mapping.url_secret):
        raise DestinationError("its URL was not stored, since it may hold a password. Give --config")
    return given_url(destination.mapping, DestinationError)


def _open(url: str, destination: Destination, dataset: str) -> contextlib.AbstractContextManager[Target]:
    """Tell a database from a folder by the URL's scheme."""

    def local(path: str) -> Path:
        folder = posixpath.dirname(destination.config_file or "")
        if is_url(folder) and not Path(path).expanduser().is_absolute():
            raise DestinationError("its path is relative, and allot.toml is not on this machine")
        return Path(destination.config_file or "allot.toml").parent / Path(path).expanduser()

    if fault := _fault_of_url(url):
        raise DestinationError(fault)
    if "://" in url and not is_storage(url):
        return open_database(url, destination.mapping, dataset, local)
    if destination.mapping.prefix or destination.mapping.in_schema:
        raise DestinationError("prefix and schema apply only to a database")
    return open_folder(url if is_storage(url) else str(local(url)), dataset)


def _may_pass(error: Exception) -> bool:
    """Whether a failure may be gone at the next try. What is not known to be a mistake counts as such."""
    mistakes = (AllotflowError, PermissionError, ImportError, ValueError, NotImplementedError)
    return isinstance(error, InputUnavailableError) or not isinstance(
        error, (*mistakes, exc.ArgumentError, exc.ProgrammingError, exc.DataError)
    )
