import json
import os
import queue
import random
import re
import shutil
import subprocess
import sys
import threading
import time
from datetime import UTC, datetime, timedelta
from math import exp
from pathlib import Path

import pytest
from binance_stand_in import Binance

ROOT = Path(__file__).resolve().parents[2]
sys.path.insert(0, str(ROOT / "examples"))


class Server:
    def __init__(self, binary, directory):
        self.binary, self.directory, self.url = binary, directory, "http://127.0.0.1:0"

    def start(self, *flags):
        """A restart keeps the port and the store."""
        log = self.directory / "server.log"
        command = [self.binary, "serve", "--listen", self.url.removeprefix("http://"), *flags]
        with log.open("w") as stderr:
            self.process = subprocess.Popen(command, stderr=stderr, cwd=self.directory)
        deadline = time.monotonic() + 60
        while not (found := re.search(r"listening on (http://[\d.:]+)\D", log.read_text())):
            if self.process.poll() is not None or time.monotonic() > deadline:
                self.kill()
                pytest.fail(f"the server did not start: {log.read_text()}")
            time.sleep(0.02)
        self.url = found[1]

    def kill(self):
        self.process.kill()
        self.process.wait()


class Program:
    """One that runs until it is stopped, with stdout and stderr together."""

    def __init__(self, command):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        self.process, self.unread, self.lines = subprocess.Popen(command, text=True, **pipes), queue.Queue(), []
        threading.Thread(target=lambda: [*map(self.unread.put, self.process.stdout), self.unread.put("")]).start()

    def wait_for(self, text):
        """The next line that has the text."""
        while line := self.unread.get(timeout=120):
            self.lines.append(line.strip())
            if text in line:
                return line.strip()
        pytest.fail(f"it ended without saying {text!r}: {self.lines}")

    def kill(self):
        self.process.kill()
        self.process.wait()


@pytest.fixture
def start():
    programs = []

    def start(*command):
        programs.append(Program(command))
        return programs[-1]

    yield start
    for program in programs:
        program.kill()


@pytest.fixture
def binance(monkeypatch):
    with Binance() as exchange:
        monkeypatch.setenv("CCXT_CONFIG", json.dumps(exchange.ccxt_config()))
        yield exchange
        exchange.shutdown()


@pytest.fixture
def root():
    return ROOT


@pytest.fixture
def binary(monkeypatch):
    path = Path(os.environ.get("SBETC_BIN", ROOT / "target/debug/sbetc")).resolve()
    assert path.is_file(), f"{path} is missing: run cargo build, or set SBETC_BIN"
    for name in [name for name in os.environ if name.startswith("SBETC_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    return path


@pytest.fixture
def server(binary, tmp_path, monkeypatch):
    server = Server(binary, tmp_path)
    server.start()
    monkeypatch.setenv("SBETC_URL", server.url)
    yield server
    server.kill()


@pytest.fixture
def freqtrade_folder(tmp_path):
    """A user's folder, set up as the examples' README says."""
    (tmp_path / "strategies").mkdir()
    shutil.copy(ROOT / "examples/freqtrade_strategy.py", tmp_path / "strategies")
    return tmp_path


@pytest.fixture
def prices(tmp_path):
    """400 daily closes of two assets whose returns persist, so that a learner has reason to trade."""
    draw, returns, closes, lines = random.Random(1), [0.0, 0.0], [100.0, 50.0], ["time,A,B"]
    for day in range(400):
        returns = [0.6 * last + draw.gauss(0, 0.01) for last in returns]
        closes = [close * exp(change) for close, change in zip(closes, returns, strict=True)]
        closed_at = datetime(2020, 1, 1, tzinfo=UTC) + timedelta(days=day)
        lines.append(f"{closed_at:%Y-%m-%dT%H:%M:%SZ},{closes[0]:.4f},{closes[1]:.4f}")
    path = tmp_path / "prices.csv"
    path.write_text("\n".join(lines) + "\n")
    return path
