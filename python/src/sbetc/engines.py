"""Runs a backtest with the program on this machine, or on a server. Either way it is the same engine."""

import json
import subprocess
import time
import uuid
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from .client import Client
from .encoding import Json
from .errors import BacktestError, InvalidRequest, ProgramError, ServiceError
from .inputs import Inputs
from .options import in_python_words
from .program import find_program
from .progress import Progress
from .transport import Body

FIRST_POLL_SECONDS = 0.05
LONGEST_POLL_SECONDS = 1.0

Fields = Sequence[tuple[str, str | None]]


@dataclass(frozen=True)
class Outcome:
    result: Json
    report: str


def run_here(inputs: Inputs, fields: Fields, folder: Path, progress: Progress, *, wants_report: bool) -> Outcome:
    output, report = folder / "result.json", folder / "report.html"
    flags = [f"--{name}" if value is None else f"--{name}={value}" for name, value in fields]
    flags += [f"--{kind}={path}" for kind, paths in inputs.files.items() for path in paths]
    flags += [f"--asset-feature={name}={path}" for name, path in inputs.of_assets.items()]
    flags += [f"--report={report}"] if wants_report else []
    command = [str(find_program()), "backtest", "--json", "--progress", *flags]
    said: list[str] = []
    with (
        output.open("wb") as stdout,
        subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=stdout, stderr=subprocess.PIPE) as program,
    ):
        try:
            for line in map(bytes.decode, program.stderr or []):
                if line.startswith("progress: "):
                    progress.show(float(line.removeprefix("progress: ")))
                elif said or line.startswith("error: "):
                    said.append(line)
        except BaseException:
            program.kill()
            raise
    if said and "'--progress'" in said[0]:
        raise ProgramError(f"{command[0]} is older than this package: install the same release of both")
    if said:
        # What follows a blank line is the command's usage.
        message = "".join(said).removeprefix("error: ").split("\n\n")[0].strip()
        raise BacktestError(in_python_words(message))
    if program.returncode != 0:
        raise ProgramError(f"the program ended with status {program.returncode}, as when it runs out of memory")
    return Outcome(json.loads(output.read_bytes()), report.read_text("utf-8") if wants_report else "")


def files_below(path: Path) -> Iterator[tuple[str, Path]]:
    """A partitioned folder's names are part of its data, so they are sent too."""
    if not path.is_dir():
        yield path.name, path
        return
    for file in sorted(path.rglob("*")):
        if file.is_file() and not any(part.startswith((".", "_")) for part in file.relative_to(path).parts):
            yield file.relative_to(path.parent).as_posix(), file


def form_of(inputs: Inputs, fields: Fields) -> Body:
    files = [(kind, *file) for kind, paths in inputs.files.items() for path in paths for file in files_below(path)]
    files += [("asset_features", name + "".join(path.suffixes[-1:]), path) for name, path in inputs.of_assets.items()]
    parts = [(f'name="{name}"', b"true" if value is None else value.encode()) for name, value in fields]
    for kind, name, path in files:
        quoted = name.translate({ord(mark): "_" for mark in '"\\\r\n'})
        try:
            parts.append((f'name="{kind}"; filename="{quoted}"', path.read_bytes()))
        except OSError as error:
            raise BacktestError(f"cannot read {path}: {error.strerror}") from None
    boundary = uuid.uuid4().hex
    pieces = (
        piece
        for names, content in parts
        for piece in [f"--{boundary}\r\nContent-Disposition: form-data; {names}\r\n\r\n".encode(), content, b"\r\n"]
    )
    return Body(b"".join([*pieces, f"--{boundary}--\r\n".encode()]), f"multipart/form-data; boundary={boundary}")


def run_on(server: Client, inputs: Inputs, fields: Fields, progress: Progress, *, wants_report: bool) -> Outcome:
    try:
        job = server.start_backtest(form_of(inputs, fields))
    except InvalidRequest as refusal:
        raise BacktestError(refusal.detail) from None
    try:
        pause = FIRST_POLL_SECONDS
        while job["status"] in ("queued", "running"):
            time.sleep(pause)
            job, pause = server.backtest_job(job["id"]), min(1.5 * pause, LONGEST_POLL_SECONDS)
            progress.show(job["progress"])
        if job["status"] != "done":
            raise BacktestError(job["error"] or "the backtest was cancelled on the server")
        return Outcome(job["result"], server.backtest_report(job["id"]) if wants_report else "")
    finally:
        # This stops a run that was interrupted, and frees the store of a finished one's series.
        with suppress(ServiceError):
            server.cancel_backtest(job["id"])
