"""Many sessions at once: one request against many, bars against steps, and PostgreSQL against SQLite. Needs wrk."""

import json
import tempfile
import time
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

from load import REPEATS, STEP, Server, common_flags, in_turn, serve

ENTRIES_PER_REQUEST = 10_000


def seconds_for_a_bar(server: Server, bodies: list[bytes]) -> float:
    """Leaves out the client's own work on the JSON."""
    # The server may have closed it while it was idle.
    server.connection.close()
    started = time.perf_counter()
    for body in bodies:
        server.connection.request("POST", "/v1/steps", body)
        response = server.connection.getresponse()
        if response.status != 200 or b'"error"' in response.read():
            raise RuntimeError("an entry was refused")
    return time.perf_counter() - started


def requests_for(sessions: list[str], step: Mapping[str, object]) -> list[bytes]:
    entries = [{"session": path.rsplit("/", 1)[1], **step} for path in sessions]
    starts = range(0, len(entries), ENTRIES_PER_REQUEST)
    return [json.dumps({"steps": entries[start : start + ENTRIES_PER_REQUEST]}).encode() for start in starts]


def one_request(server: Server, seconds: int) -> None:
    sessions = server.sessions("market", 2_000)
    bodies, paths = requests_for(sessions, STEP) * 20, [f"{path}/steps" for path in sessions]
    together, single = in_turn(
        lambda: len(bodies) * len(sessions) / seconds_for_a_bar(server, bodies),
        lambda: server.load(paths, STEP, seconds),
    )
    print(f"2,000 sessions in one request: {together:,.0f} steps/s = {together / single:.2f}x single steps")


def bars_and_steps(server: Server, seconds: int) -> None:
    # So many that no session's next bar can overtake its last.
    sessions = server.sessions("bars", 2_000)
    step = {"time": "TIME", "prices": [101.5, 48.2]}
    bars = {"bars": [{"asset": f"stock{n}", "time": "TIME", "close": 50.5 * n} for n in (1, 2)]}
    by_steps, by_bars = in_turn(
        lambda: server.load([f"{path}/steps" for path in sessions], step, seconds),
        lambda: server.load([f"{path}/bars" for path in sessions], bars, seconds),
        turns=3 * REPEATS,
    )
    print(f"bars for two assets: {by_bars:,.0f}/s = {by_bars / by_steps:.0%} of steps")


def against_sqlite(binary: str, sqlite: Server, name: str, url: str, seconds: int) -> None:
    with serve(binary, url) as other:
        paths = [[f"{path}/steps" for path in server.sessions(name)] for server in (sqlite, other)]
        ours, theirs = in_turn(
            lambda: sqlite.load(paths[0], STEP, seconds), lambda: other.load(paths[1], STEP, seconds)
        )
        print(f"{name}: {theirs:,.0f} steps/s = {theirs / ours:.2f}x SQLite")


def long_pages(server: Server) -> None:
    settings = {"id": "wide", "policy": "ucb", "short": True, "assets": [f"asset{number}" for number in range(128)]}
    server.call("POST", "/v1/sessions", settings)
    for round_number in range(0, 10_001, 100):
        steps = [{"prices": [100 + (round_number + n) * (asset + 1) % 17 for asset in range(128)]} for n in range(100)]
        server.call("POST", "/v1/sessions/wide/batch", {"steps": steps})
    Path(f"/proc/{server.pid}/clear_refs").write_text("5")
    before, url = server.resident_kb(), f"http://{server.address}/v1/sessions/wide/steps?limit=10000"
    with ThreadPoolExecutor(4) as pool:
        sizes = list(pool.map(lambda _: len(build_opener(ProxyHandler({})).open(url).read()), range(4)))
    added = (server.resident_kb("VmHWM") - before) / 1e3
    print(f"four pages of {sizes[0] / 1e6:.0f} MB at once add {added:.0f} MB")


def main() -> None:
    parser = common_flags(__doc__)
    parser.add_argument("--pgbouncer", help="the URL of a pooler in front of it")
    args = parser.parse_args()
    # Beside the binary rather than in /tmp, which may not be a real disk.
    with tempfile.TemporaryDirectory(dir=Path(args.binary).parent) as folder:
        with serve(args.binary, f"{folder}/scale.db") as server:
            for name, url in [("PostgreSQL", args.postgres), ("PgBouncer", args.pgbouncer)]:
                if url:
                    against_sqlite(args.binary, server, name, url, args.seconds)
            one_request(server, args.seconds)
            bars_and_steps(server, args.seconds)
        with serve(args.binary, f"{folder}/pages.db") as server:
            long_pages(server)


if __name__ == "__main__":
    main()
