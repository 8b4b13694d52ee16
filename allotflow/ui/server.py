"""Serve the app on loopback."""

import contextlib
import secrets
import socket

import uvicorn

from allotflow.ui.app import make_app
from allotflow.ui.guard import LOOPBACK
from allotflow.ui.workers import Workers
from schemas.findings import InvalidInputError
from tasks.store.home import Home


class Server:
    """The app, listening on a port from the moment that this is made. Port 0 takes any that is free."""

    def __init__(self, home: Home, port: int = 0) -> None:
        try:
            self._socket = socket.create_server((LOOPBACK, port))
        except OSError as error:
            raise InvalidInputError(
                f"Port {port} cannot be used ({error.strerror}). Give another with --port."
            ) from None
        port, self.token = self._socket.getsockname()[1], secrets.token_urlsafe(32)
        self.origin = f"http://{LOOPBACK}:{port}"
        self.workers = Workers()
        app = make_app(home, self.workers, self.token, port)
        config = uvicorn.Config(
            app,
            lifespan="off",
            ws="none",
            log_level="error",
            proxy_headers=False,
            timeout_graceful_shutdown=1,
        )
        self._server = uvicorn.Server(config)

    def address(self, path: str = "/") -> str:
        return f"{self.origin}{path}?token={self.token}"

    def run(self) -> None:
        """Answer requests until Ctrl-C, SIGTERM or `stop`."""
        with self._socket, contextlib.closing(self.workers):
            self._server.run([self._socket])

    def stop(self) -> None:
        self._server.should_exit = True
