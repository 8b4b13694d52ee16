"""A Prefect server on loopback that lives as long as its standard input stays open.

Run as a script: `server_process.py PORT temporary|full`. It prints the port that it got, and then `ready`.
"""

import gc
import http.client
import os
import signal
import socket
import sys
import threading

TEMPORARY = {
    "PREFECT_API_BLOCKS_REGISTER_ON_START": "false",
    "PREFECT_MEMOIZE_BLOCK_AUTO_REGISTRATION": "false",
}


def main(port: int, is_temporary: bool) -> None:
    if hasattr(signal, "pthread_sigmask"):
        # A service manager signals every process at once, but a stopped night must still be recorded.
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM])
    listener = socket.create_server(("127.0.0.1", port))
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    address = f"http://127.0.0.1:{listener.getsockname()[1]}"
    print(address, flush=True)
    os.environ.update(TEMPORARY if is_temporary else {"PREFECT_API_URL": f"{address}/api"})
    os.environ.setdefault("PREFECT_SERVER_CORS_ALLOWED_ORIGINS", address)

    gc.disable()  # loading makes millions of objects and no garbage
    import filelock
    import uvicorn
    from prefect.settings import get_current_settings

    from flows.orchestration.prefect_internals import server_app

    app = server_app(is_temporary=is_temporary)
    server = uvicorn.Server(
        uvicorn.Config(app, log_level="error", lifespan="on", timeout_graceful_shutdown=10)
    )
    # Two servers that create or upgrade one SQLite file at the same time both fail.
    starting = filelock.FileLock(get_current_settings().home / "allot-server.lock", thread_local=False)

    def announce() -> None:
        probe = http.client.HTTPConnection(*listener.getsockname())
        probe.request("GET", "/api/health")  # waits in the socket's backlog until the server has started
        probe.getresponse()
        probe.close()
        starting.release()
        gc.freeze()
        gc.enable()
        os.write(sys.stdout.fileno(), b"ready\n")

    def stop_with_parent() -> None:
        os.read(sys.stdin.fileno(), 1)
        server.should_exit = True

    starting.acquire()
    for watch in (announce, stop_with_parent):
        threading.Thread(target=watch, daemon=True).start()
    server.run([listener])
    os._exit(0)  # all is stored, and tearing down the interpreter would take a second


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2] == "temporary")
