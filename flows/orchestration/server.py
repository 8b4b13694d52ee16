"""The Prefect server that a command talks to: the one that is configured, or else one of its own."""

import contextlib
import importlib
import importlib.util
import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from schemas.errors import AllotflowError

NO_TELEMETRY = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
}
STOP_SECONDS = 60


class ServerError(AllotflowError, RuntimeError):
    """A Prefect server could not be started, or has gone."""


class LocalServer:
    """A server on 127.0.0.1, by default with the database in `prefect_home`. It stops with this process."""

    def __init__(
        self, prefect_home: Path, port: int = 0, *, is_temporary: bool = True, database: str | None = None
    ) -> None:
        prefect_home.mkdir(parents=True, exist_ok=True)
        self.log = prefect_home / "allot-server.log"
        script = Path(__file__).with_name("server_process.py")
        environment = os.environ | NO_TELEMETRY | {"PREFECT_HOME": str(prefect_home)}
        if database:
            environment["PREFECT_SERVER_DATABASE_CONNECTION_URL"] = database
        if not _can_write_prefect():  # which unpacks its UI into its own package
            environment.setdefault("PREFECT_SERVER_UI_STATIC_DIRECTORY", str(prefect_home / "allot-ui"))
        with self.log.open("ab") as log:
            self._process = subprocess.Popen(
                [sys.executable, "-P", script, str(port), "temporary" if is_temporary else "full"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                env=environment,
                text=True,
                start_new_session=True,  # Ctrl-C is for the run, whose last states the server must record
            )
        self.address = self._next_line()
        self.api_url = f"{self.address}/api"

    def wait_until_ready(self) -> None:
        while self._next_line() != "ready":
            pass

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def close(self) -> None:
        try:
            self._process.communicate(timeout=STOP_SECONDS)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.communicate()

    def _next_line(self) -> str:
        assert self._process.stdout is not None
        if line := self._process.stdout.readline():
            return line.strip()
        self._process.wait()
        lines = self.log.read_text("utf-8", "replace").splitlines()
        reason = next((line for line in reversed(lines) if "Error" in line), "no reason was given")
        raise ServerError(f"Prefect's server did not start ({reason.strip()}). Its log is {self.log}.")


@contextlib.contextmanager
def prefect_server(port: int = 0, *, is_temporary: bool = True) -> Iterator[LocalServer | None]:
    """Have a server for the block, and give it if it is our own. The flows load while it starts."""
    from prefect.settings import PREFECT_API_URL, get_current_settings, temporary_settings

    settings = get_current_settings()
    if settings.api.url:
        yield None
        return
    from flows.orchestration.database import database_url, note_upgraded

    keep_loopback_from_proxies()
    database = database_url()
    print("Starting a Prefect server, which takes a few seconds.", file=sys.stderr, flush=True)
    server = LocalServer(settings.home, port, is_temporary=is_temporary, database=database)
    with contextlib.closing(server):
        from flows.orchestration.contact import is_lost
        from flows.orchestration.recording import finish_recording

        importlib.import_module("flows.many_nights")
        server.wait_until_ready()
        note_upgraded(database)
        with temporary_settings({PREFECT_API_URL: server.api_url}):
            try:
                yield server
            finally:
                if server.is_alive and not is_lost():
                    finish_recording()


def find_prefect_a_home(home: str) -> None:
    """Keep Prefect's files in `home` if its usual folder cannot be written. Call before importing it."""
    if os.path.expanduser("~") == "~":  # noqa: PTH111  (a user id with no name, as in a container)
        os.environ["HOME"] = home
    usual = Path.home() / ".prefect"
    if "PREFECT_HOME" in os.environ or os.access(
        usual if os.access(usual, os.F_OK) else usual.parent, os.W_OK
    ):
        return
    if os.access(usual / "profiles.toml", os.R_OK):
        os.environ.setdefault("PREFECT_PROFILES_PATH", str(usual / "profiles.toml"))
    (own := Path(home, ".prefect")).mkdir(mode=0o700, parents=True, exist_ok=True)
    os.environ["PREFECT_HOME"] = str(own)


def _can_write_prefect() -> bool:
    spec = importlib.util.find_spec("prefect")
    return bool(spec and spec.origin and os.access(Path(spec.origin).parent, os.W_OK))


def keep_loopback_from_proxies() -> None:
    exempt = os.environ.get("no_proxy") or os.environ.get("NO_PROXY") or ""
    if exempt != "*":
        os.environ["no_proxy"] = ",".join(dict.fromkeys(filter(None, [*exempt.split(","), "127.0.0.1"])))
