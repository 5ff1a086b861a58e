"""A bounded HTTP load test of servers that it starts on loopback. Needs wrk and Linux."""

import argparse
import json
import os
import re
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from http.client import HTTPConnection
from pathlib import Path
from typing import Any

STEP = {"context": [0.42, -0.1]}
BATCH_STEPS = 1000
REPEATS = 5


class Server:
    def __init__(self, address: str, pid: int) -> None:
        self.address, self.pid = address, pid
        self.connection = HTTPConnection(address, timeout=120)
        self.first_time, self.p99_ms = 1_700_000_000, 0.0

    def call(self, method: str, path: str, body: object = None) -> Any:
        self.connection.request(method, path, body if body is None or isinstance(body, bytes) else json.dumps(body))
        response = self.connection.getresponse()
        answer = response.read()
        if response.status >= 300:
            raise RuntimeError(answer)
        return json.loads(answer or "null")

    def seconds_for(self, method: str, path: str, body: object = None) -> float:
        started = time.perf_counter()
        self.call(method, path, body)
        return time.perf_counter() - started

    def sessions(self, prefix: str, count: int = 64) -> list[str]:
        # The server may have closed it while it was idle.
        self.connection.close()
        ids = [self.call("POST", "/v1/sessions", {"id": f"{prefix}{number}"})["id"] for number in range(count)]
        return [f"/v1/sessions/{name}" for name in ids]

    def resident_kb(self, figure: str = "VmRSS") -> int:
        return int(Path(f"/proc/{self.pid}/status").read_text().split(f"{figure}:")[1].split()[0])

    def load(
        self, paths: Sequence[str], body: object, seconds: int, connections: int = 64, refused: bool = False
    ) -> float:
        """Requests per second. It also sets `p99_ms`."""
        self.first_time += 100_000
        # The server would close it while it is idle.
        self.connection.close()
        with tempfile.TemporaryDirectory() as folder:
            files = {Path(folder, "paths"): "\n".join(paths), Path(folder, "body"): json.dumps(body) if body else ""}
            for file, text in files.items():
                file.write_text(text)
            options = ["-t1", f"-c{connections}", f"-d{seconds}s", "-s", str(Path(__file__).with_suffix(".lua"))]
            command = ["wrk", *options, f"http://{self.address}", "--", *map(str, files), str(self.first_time)]
            rate, p99_ms, errors = subprocess.check_output(command, text=True).split("RESULT")[1].split()
        self.p99_ms = float(p99_ms)
        if bool(int(errors)) != refused:
            raise RuntimeError(f"{errors} requests failed")
        return float(rate)


@contextmanager
def serve(binary: str, store: str, *flags: str) -> Iterator[Server]:
    command = [binary, "serve", "--listen", "127.0.0.1:0", "--store", store, *flags]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            lines = (re.search(r"listening on http://(\S+)", line) for line in process.stderr or [])
            listening = next(filter(None, lines), None)
            if not listening:
                raise RuntimeError("the server did not start")
            yield Server(listening[1], process.pid)
        finally:
            process.terminate()


def in_turn(*measures: Callable[[], float], turns: int = REPEATS) -> list[float]:
    """The median of each, taken in turn so that a machine whose speed drifts slows them all alike."""
    rows = [[measure() for measure in measures] for _ in range(turns)]
    return [statistics.median(column) for column in zip(*rows, strict=True)]


def throughput(server: Server, name: str, seconds: int) -> None:
    sessions = server.sessions("load")
    paths = [f"{path}/steps" for path in sessions]
    loaded_p99s = list[float]()

    def step_rate() -> float:
        rate = server.load(paths, STEP, seconds)
        loaded_p99s.append(server.p99_ms)
        return rate

    health, steps = in_turn(lambda: server.load(["/healthz"], None, seconds), step_rate, turns=3 * REPEATS)
    print(f"{name}: /healthz {health:,.0f}/s, steps {steps:,.0f}/s = {steps / health:.0%}")
    print(f"{name}: p99 of those steps {statistics.median(loaded_p99s):.1f} ms, at worst {max(loaded_p99s):.1f} ms")

    def p99() -> float:
        """In microseconds, for one bot that sends step after step."""
        latencies = [server.seconds_for("POST", path, STEP) for path in paths * 50]
        return statistics.quantiles(latencies, n=100)[-1] * 1e6

    def p99_beside_a_backtest() -> float:
        job = "/v1/backtests/" + server.call("POST", "/v1/backtests", {"runs": 30_000})["id"]
        busy = p99()
        if server.call("GET", job)["status"] != "running":
            raise RuntimeError("the backtest was not running")
        server.call("DELETE", job)
        time.sleep(1)
        return busy

    idle, busy = in_turn(p99, p99_beside_a_backtest)
    print(f"{name}: p99 {idle:.0f} µs idle, {busy:.0f} µs beside a backtest = {busy / idle:.2f}x")
    if name == "memory":
        health, refusals = in_turn(
            lambda: server.load(["/healthz"], None, seconds),
            lambda: server.load(["/v1/sessions/none/steps"], STEP, seconds, refused=True),
            turns=3 * REPEATS,
        )
        print(f"{name}: steps to no session, which learn nothing, {refusals / health:.0%} of /healthz")
    else:
        batch = {"steps": [STEP] * BATCH_STEPS}
        batched = server.load([f"{path}/batch" for path in sessions], batch, seconds) * BATCH_STEPS
        print(f"{name}: batches of {BATCH_STEPS}, {batched:,.0f} steps/s = {batched / steps:.1f}x single steps")


def ageing(binary: str, store: str) -> None:
    """Both ages are the same number of rounds past a snapshot."""
    ages, loads, steps = (10_000, 1_000_000), list[list[float]](), list[list[float]]()
    with serve(binary, store) as server:
        for age, path in zip(ages, server.sessions("age", 2), strict=True):
            for size in [10_000] * (age // 10_000) + [125]:
                server.call("POST", f"{path}/batch", {"steps": [STEP] * size})
        server.sessions("warm", 1)
    for _ in range(15):
        with serve(binary, store) as server:
            server.call("GET", "/v1/sessions/warm0")
            loads.append([server.seconds_for("GET", f"/v1/sessions/age{index}/signal") for index in (0, 1)])
    with serve(binary, store) as server:
        for _ in range(500):
            steps.append([server.seconds_for("POST", f"/v1/sessions/age{index}/steps", STEP) for index in (0, 1)])
    for name, pairs in [("load", loads), ("step", steps)]:
        young, old = (statistics.median(column) * 1e6 for column in zip(*pairs, strict=True))
        print(f"a {name} at round 10,000: {young:.0f} µs; at 1,000,000: {old:.0f} µs = {old / young:.2f}x")


def memory(server: Server, name: str, count: int, settings: dict[str, Any]) -> None:
    before = server.resident_kb()
    for _ in range(count):
        session = server.call("POST", "/v1/sessions", settings)
        server.call("POST", f"/v1/sessions/{session['id']}/steps", {"context": [0.1] * len(session["assets"])})
    print(f"{count:,} loaded sessions, {name}: {(server.resident_kb() - before) * 1.024 / count:.1f} KB each")


def replicas(binary: str, url: str, seconds: int) -> None:
    with serve(binary, url) as first, serve(binary, url) as second, ThreadPoolExecutor() as pool:
        paths = [f"{path}/steps" for path in first.sessions("load")]

        def together() -> float:
            halves = [pool.submit(one.load, paths[n::2], STEP, seconds, 32) for n, one in enumerate([first, second])]
            return sum(half.result() for half in halves)

        one, two = in_turn(lambda: first.load(paths, STEP, seconds), together)
        print(f"PostgreSQL: one replica {one:,.0f} steps/s, two {two:,.0f}")


def experiment(binary: str) -> None:
    def seconds(threads: int) -> float:
        started = time.perf_counter()
        subprocess.check_output([binary, "backtest"], env={**os.environ, "RAYON_NUM_THREADS": str(threads)})
        return time.perf_counter() - started

    one, two = in_turn(lambda: seconds(1), lambda: seconds(2))
    print(f"the paper's experiment: {one:.2f} s on one core, {two:.2f} s on two = {one / two:.2f}x")


def common_flags(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--binary", default="target/release/sbetc")
    parser.add_argument("--seconds", type=int, default=2)
    parser.add_argument("--sessions", type=int, default=100_000)
    parser.add_argument("--postgres", help="the URL of a scratch database")
    return parser


def main() -> None:
    args = common_flags(__doc__).parse_args()
    experiment(args.binary)
    # Beside the binary rather than in /tmp, which may not be a real disk.
    with tempfile.TemporaryDirectory(dir=Path(args.binary).parent) as folder:
        for name, store in [("memory", "memory"), ("SQLite", f"{folder}/load.db")]:
            with serve(args.binary, store) as server:
                throughput(server, name, args.seconds)
        ageing(args.binary, f"{folder}/age.db")
    wide = {"policy": "adaptive", "assets": [f"asset{number}" for number in range(50)]}
    for name, count, settings in [("default", args.sessions, {}), ("adaptive on 50 assets", 200, wide)]:
        with serve(args.binary, "memory") as server:
            memory(server, name, count, settings)
    if args.postgres:
        replicas(args.binary, args.postgres, args.seconds)


if __name__ == "__main__":
    main()
