"""Finds the sbetc program, and runs it as a server on this machine."""

import atexit
import os
import re
import shutil
import subprocess
import tempfile
import time
from importlib import metadata
from pathlib import Path
from typing import Self

from .client import Client
from .errors import ProgramError

STOP_SECONDS = 30


def installed_program() -> Path | None:
    """A wheel that carries the program puts it among the environment's scripts, which need not be on the PATH."""
    try:
        files = metadata.files("sbetc") or []
    except metadata.PackageNotFoundError:
        return None
    paths = (Path(file.locate()).resolve() for file in files if file.name == "sbetc")
    return next((path for path in paths if path.is_file()), None)


def find_program() -> Path:
    """Looks at SBETC_BIN, then in this package's own installation, and then on the PATH."""
    if named := os.environ.get("SBETC_BIN"):
        if not (found := shutil.which(named)):
            raise ProgramError(f"SBETC_BIN is {named}, which is not a program")
        return Path(found).absolute()
    if program := installed_program() or shutil.which("sbetc"):
        return Path(program).absolute()
    raise ProgramError(
        "the sbetc program was not found: put it on the PATH, name it in SBETC_BIN, install a wheel that carries it, "
        "or give backtest a server"
    )


class Server:
    """A server that `serve` has started. It stops with `stop`, at the end of a `with` block, or when Python exits."""

    def __init__(self, process: subprocess.Popen[bytes], url: str) -> None:
        self.process, self.url, self.client = process, url, Client(url)
        atexit.register(self.stop)

    def __repr__(self) -> str:
        return f"Server({self.url!r})"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def stop(self) -> None:
        atexit.unregister(self.stop)
        self.process.terminate()
        self.process.wait(STOP_SECONDS)


def client_of(server: Client | Server | str | None) -> Client:
    if isinstance(server, Server):
        return server.client
    return server if isinstance(server, Client) else Client(server)


def serve(store: str | os.PathLike[str] = "memory", *flags: str, port: int = 0) -> Server:
    """Starts a server on this machine's loopback address, at a free port unless one is given.

    `store` is `memory`, a SQLite file or a PostgreSQL URL, and `flags` are those of `sbetc serve`.
    """
    command = [str(find_program()), "serve", f"--listen=127.0.0.1:{port}", *flags]
    # The line that gives the address must be logged, and a password must not show in the list of processes.
    environment = os.environ | {"SBETC_STORE": os.fspath(store), "SBETC_LOG_LEVEL": "info"}
    with tempfile.TemporaryFile() as log:
        # In a process group of its own, it outlives the interruption of a notebook's cell.
        process = subprocess.Popen(command, env=environment, stdin=subprocess.DEVNULL, stderr=log, process_group=0)
        try:
            while True:
                has_ended, said = (
                    process.poll() is not None,
                    os.pread(log.fileno(), 1 << 20, 0).decode(errors="replace"),
                )
                if has_ended:
                    raise ProgramError(f"the server did not start: {said.strip()}")
                if address := re.search(r"listening on (http://[\d.:]+) ", said):
                    return Server(process, address[1])
                time.sleep(0.02)
        except BaseException:
            process.kill()
            process.wait()
            raise
