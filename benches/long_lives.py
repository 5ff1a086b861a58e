"""Sessions that run for years: rewinds, a store that levels off, an upgrade, a million sessions, and PostgreSQL."""

import argparse
import functools
import json
import os
import random
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from load import Server, in_turn, serve
from scale import requests_for, seconds_for_a_bar

SETTINGS = {"policy": "adaptive", "cost": 0.0005}
CLIENTS = 32


def bars(first: int, count: int) -> Iterator[dict[str, Any]]:
    for bar in range(first, first + count):
        noise = random.Random(bar)
        yield {"time": 1_700_000_000 + 60 * bar, "prices": [round(noise.uniform(99, 101), 2) for _ in range(2)]}


def create(server: Server, count: int, history: bytes | None = None) -> list[str]:
    """Returns the sessions' paths, in no order that the server could count on."""

    def create_some(first: int) -> None:
        client = Server(server.address, server.pid)
        for number in range(first, count, clients):
            client.call("POST", "/v1/sessions", SETTINGS | {"id": f"s{number}"})
            if history:
                client.connection.request("POST", f"/v1/sessions/s{number}/batch", history)
                response = client.connection.getresponse()
                if response.read() and response.status != 200:
                    raise RuntimeError("a history was refused")

    clients = 3 if history else CLIENTS
    with ThreadPoolExecutor(clients) as pool:
        list(pool.map(create_some, range(clients)))
    paths = [f"/v1/sessions/s{number}" for number in range(count)]
    random.Random(1).shuffle(paths)
    return paths


def seconds_for_bar(server: Server, sessions: list[str], bar: int) -> float:
    return seconds_for_a_bar(server, requests_for(sessions, next(bars(bar, 1))))


def rewinds(args: argparse.Namespace, folder: Path) -> None:
    with serve(args.binary, args.store or str(folder / "store.db")) as server:

        def undo_one_by_one(path: str) -> float:
            """The mean of enough rewinds of one round to pass several checkpoints."""
            rounds = server.call("GET", path)["rounds"]
            targets = range(rounds - 1, rounds - 1_001, -1)
            return statistics.mean(server.seconds_for("POST", f"{path}/rewind", {"to_round": to}) for to in targets)

        measures: list[Callable[[], float]] = []
        for rounds in (50_000, 500_000):
            path = f"/v1/sessions/{server.call('POST', '/v1/sessions', SETTINGS)['id']}"
            for first in range(0, rounds, 50_000):
                server.call("POST", f"{path}/batch", {"steps": list(bars(first, 50_000))})
            measures.append(functools.partial(undo_one_by_one, path))
        short, long = in_turn(*measures)
    print(f"a rewind takes {short * 1e3:.2f} ms at 50,000 rounds, and {long / short:.2f} times that at 500,000")


def levelling(args: argparse.Namespace, folder: Path) -> None:
    for flags in ([], ["--keep-rounds=1000"]):
        store, sizes, times = folder / f"{len(flags)}.db", [], []
        with serve(args.binary, str(store), *flags) as server:
            sessions = create(server, 500)
            for bar in range(6_001):
                times.append(seconds_for_bar(server, sessions, bar))
                if bar and bar % 1_000 == 0:
                    sizes.append(f"{store.stat().st_size / 1e6:.0f}")
        middle, high = statistics.median(times[2_000:]), statistics.quantiles(times[2_000:], n=100)[-1]
        print(f"500 sessions {flags}: {', '.join(sizes)} MB after each 1,000 rounds")
        print(f"  a bar for all takes {middle * 1e3:.1f} ms, with a p99 of {high * 1e3:.1f} ms")


def metrics_of(server: Server) -> bytes:
    # The server may have closed it while it was idle.
    server.connection.close()
    server.connection.request("GET", "/metrics")
    return server.connection.getresponse().read()


def upgrade(args: argparse.Namespace, folder: Path) -> None:
    store, rounds = str(folder / "store.db"), 10_000
    with serve(args.released, store) as server:
        sessions = sorted(
            create(server, args.sessions or 10_000, json.dumps({"steps": list(bars(0, rounds + 1))}).encode())
        )
    print(f"{len(sessions):,} sessions of {rounds:,} rounds fill {Path(store).stat().st_size / 1e9:.1f} GB")
    with serve(args.binary, store, "--skip-store-check") as server:
        started = time.perf_counter()
        # The upgrade reaches these last, so they show what a bar costs without it.
        late = sessions[-len(sessions) // 100 :]
        cold = seconds_for_bar(server, late, rounds + 1)
        print(f"a bar that comes at once takes {cold:.1f} s for {len(late)} of them")
        steps: list[float] = []
        while b"\nsbetc_upgrading 0" not in metrics_of(server):
            step = next(bars(rounds + 2 + len(steps), 1))
            steps.append(server.seconds_for("POST", f"{late[0]}/steps", step))
            time.sleep(0.05)
        print(f"the upgrade takes {time.perf_counter() - started:.0f} s", end=", while one bot's steps take ")
        middle, high = statistics.median(steps), statistics.quantiles(steps, n=100)[-1]
        print(f"{middle * 1e3:.1f} ms, with a p99 of {high * 1e3:.0f} ms")
        rest = sessions[: -len(late)]
        first, second = (seconds_for_bar(server, rest, rounds + bar) for bar in (1, 2))
        print(f"the first bar after it takes {first:.2f} s for the other {len(rest):,}, and the second {second:.2f} s")


def million(args: argparse.Namespace, folder: Path) -> None:
    """A tenth as many sessions are timed twice: with a tenth of the memory, and with enough to leave them unpacked."""
    most = args.sessions or 1_000_000
    sizes = [(most, args.cache_mb), (most // 10, args.cache_mb // 10), (most // 10, args.cache_mb // 4)]
    with ExitStack() as servers:

        def market(count: int, cache_mb: int) -> tuple[Server, list[str]]:
            flags = [f"--cache-mb={cache_mb}", "--idle-seconds=86400"]
            server = servers.enter_context(serve(args.binary, str(folder / f"{cache_mb}.db"), *flags))
            return server, create(server, count)

        markets = [market(*size) for size in sizes]
        turns = [[seconds_for_bar(*market, bar) for market in markets] for bar in range(6)][1:]
        for place, ((count, cache_mb), (server, _)) in enumerate(zip(sizes, markets, strict=True)):
            seconds, peak = statistics.median(turn[place] for turn in turns), server.resident_kb("VmHWM") * 1024 / 1e9
            ratio = statistics.median(turn[0] / most / (turn[place] / count) for turn in turns)
            loads = "no" if b"sbetc_session_loads_total" not in metrics_of(server) else "some"
            print(f"{count:,} sessions with --cache-mb {cache_mb}: a bar in {seconds:.2f} s, a peak of {peak:.2f} GB")
            print(f"  {loads} loads from the store; a session among {most:,} takes {ratio:.2f} times as long")


def cpu_seconds(name: str) -> float:
    """Of the processes that have this name and are still running."""
    stats = [path.read_text() for path in Path("/proc").glob("[0-9]*/stat")]
    fields = [stat.rsplit(")", 1)[1].split() for stat in stats if f" ({name}) " in stat]
    # Its children that have ended count too, as a closed connection's process has.
    return sum(int(ticks) for field in fields for ticks in field[11:15]) / os.sysconf("SC_CLK_TCK")


def primary(args: argparse.Namespace, _: Path) -> None:
    """The database must be empty and on this machine. The bars are enough for each session to save a snapshot."""

    def used() -> list[float]:
        question = "SELECT pg_current_wal_lsn() - '0/0', pg_database_size(current_database())"
        sizes = subprocess.check_output(["psql", "-At", "-c", question, args.store], text=True).split("|")
        return [cpu_seconds("postgres"), *map(float, sizes)]

    with serve(args.binary, args.store) as server:
        sessions, bar_count = create(server, args.sessions or 5_000), 250
        before = used()
        seconds = sum(seconds_for_bar(server, sessions, bar) for bar in range(bar_count))
        steps = len(sessions) * bar_count
        cpu, written, grown = ((after - start) / steps for start, after in zip(before, used(), strict=True))
    print(f"{steps / seconds:,.0f} steps/s. Each takes {cpu * 1e6:.0f} µs of PostgreSQL's processor time,")
    print(f"  writes {written:.0f} bytes to its write-ahead log, and adds {grown:.0f} to the database")


def main(parts: Sequence[Callable[[argparse.Namespace, Path], None]]) -> None:
    by_name = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=by_name)
    parser.add_argument("--binary", default="target/release/sbetc")
    parser.add_argument("--released", help="for upgrade: the program of an earlier release")
    parser.add_argument("--store", help="for rewinds and primary: a PostgreSQL URL")
    parser.add_argument("--sessions", type=int, help="for upgrade, million and primary: another number of sessions")
    parser.add_argument("--cache-mb", type=int, default=11_000, help="for million: the larger server's")
    args = parser.parse_args()
    # Beside the binary rather than in /tmp, which may not be a real disk.
    with tempfile.TemporaryDirectory(dir=Path(args.binary).parent) as folder:
        by_name[args.part](args, Path(folder))


if __name__ == "__main__":
    main([rewinds, levelling, upgrade, million, primary])
