import asyncio
import inspect
import pickle
import re
import socket
import subprocess
import sys
import threading
import time
from datetime import UTC, date, datetime
from decimal import Decimal
from http.client import HTTPResponse
from http.server import BaseHTTPRequestHandler, HTTPServer
from queue import Queue

import numpy as np
import pandas as pd
import pytest
import yaml

import sbetc
from sbetc.transport import Transport

SECRET = "whsec_" + "A" * 32
CSV = {"name": "a.csv", "content": "time,a\n" + "".join(f"2026-01-{day},{day}\n" for day in range(10, 30))}


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as free:
        return free.getsockname()[1]


def use_every_method(client):
    session = client.session("s", assets=["A", "B"], policy="adaptive", reward_wait=3)
    session.send({"A": 1, "B": 2}, time="2026-01-01")
    session.step(time="2026-01-02", prices=[2, 3])
    session.batch([{"time": "2026-01-03", "prices": [3, 4]}])
    session.reward(2, 0.5)
    assert session.hold({"A": 0.5}, fill_prices={"A": 3.1}, round=3).holdings == {"A": 0.5}
    assert session.pause().paused and session.rewind(1, from_round=2).rounds == 1
    assert session.signal() == session.status().signal and next(session.events(after=0)).signal.round == 2
    assert all([session.explanation(), session.model(), session.history(), session.curve(), session.recent()])
    assert client.send_to_inbox(session.open_inbox(), [{"asset": "A", "time": "2026-01-04", "close": 4}])["rounds"] == 1
    assert session.set_webhook("http://127.0.0.1:9/", SECRET, latest_only=True) == session.webhook()
    session.delete_webhook()
    session.close_inbox()
    client.import_session(session.export(), "copy").delete()
    fed = client.create_session(feed={})
    assert fed.advance(5).rounds == fed.run_feed(None).rounds == 5
    sent, refused = client.send_many({"session": id, "complete": True} for id in ["s", "none"])
    assert (sent.round, type(refused)) == (3, sbetc.NotFound)
    assert len(client.sessions()) == len(client.overview()) == len(next(client.overview_events()).data["sessions"]) == 2
    assert len(client.read_prices({"prices": [CSV]})["bars"]) == 20
    assert "<html" in sbetc.backtest(market="paper", runs=1, rounds=50, server=client).report
    client.check_health()
    client.check_ready()
    assert "sbetc_rounds_total" in client.metrics()


def test_every_route_has_a_method_that_works(root, monkeypatch):
    called, send = set(), Transport._open

    def record(transport, method, path, *rest):
        called.add((method.lower(), path.split("?")[0]))
        return send(transport, method, path, *rest)

    monkeypatch.setattr(Transport, "_open", record)
    with sbetc.serve("memory", "--webhook-allow=127.0.0.1:9") as server:
        use_every_method(server.client)
    paths = yaml.safe_load((root / "openapi.yaml").read_text())["paths"]
    routes = {(method, re.sub("{.*?}", "[^/]+", path)) for path, methods in paths.items() for method in methods}
    unused = [route for route in routes if not any(route[0] == m and re.fullmatch(route[1], p) for m, p in called)]
    assert len(routes) > 30 and unused == []


@pytest.mark.parametrize(("plain", "twin"), [(sbetc.Client, sbetc.AsyncClient), (sbetc.Session, sbetc.AsyncSession)])
def test_the_asyncio_form_has_every_method(plain, twin):
    def methods(kind):
        found = inspect.getmembers(kind, inspect.isfunction)
        return {name: list(inspect.signature(method).parameters) for name, method in found if name[0] != "_"}

    assert methods(twin) == methods(plain)


def test_asyncio_follows_more_streams_than_it_has_threads_for_calls(client):
    async def follow(session):
        return [event.type async for event in session.events(after=0)]

    async def main():
        async with sbetc.AsyncClient(client.url).scratch_session(assets=["A"]) as session:
            followers = [asyncio.create_task(follow(session)) for _ in range(40)]
            arrivals = [asyncio.create_task(anext(session.events(after=0))) for _ in range(40)]
            signals = [await session.send({"A": day}, time=date(2026, 1, day)) for day in [1, 2]]
            assert {event.signal.round for event in await asyncio.gather(*arrivals)} == {signals[-1].round}
        return await asyncio.gather(*followers)

    assert {types[-1] for types in asyncio.run(asyncio.wait_for(main(), 120))} == {"deleted"}


def test_it_takes_what_pandas_and_numpy_hand_out(client, prices):
    session = client.session(
        "s", assets=prices.columns, features=["f", "g"], portfolio=True, volatility=np.float32(0.25)
    )
    assert session.status().raw["sizing"]["annual_volatility"] == 0.25
    assert session.send(prices.iloc[0]).time == datetime(2020, 1, 1, tzinfo=UTC)
    row, inputs = {"A": Decimal("99.5"), "B": np.float32(98), "C": pd.NA}, pd.Series({"f": np.nan, "g": np.int64(2)})
    signal = session.send(row, pd.Timestamp("2020-01-02 09:00", tz="Asia/Tokyo"), features=inputs)
    assert (signal.time.day, signal.time.hour, [alert.asset for alert in signal.alerts]) == (2, 0, ["C"])
    assert session.history()[0]["features"] == [None, 2]
    assert session.step(time=np.datetime64("2020-01-03"), prices=np.array([1, 2, 3.0]), features=inputs).round == 3
    assert pickle.loads(pickle.dumps(session)).status().rounds == client.session("s").status().rounds == 2


def test_each_refusal_has_its_type(client):
    session = client.session("s", assets=["A"])
    with pytest.raises(sbetc.InvalidRequest) as invalid:
        session.change(cost=-1)
    with pytest.raises(sbetc.Conflict) as conflict:
        session.step(round=9, context=[0])
    with pytest.raises(sbetc.NotFound, match="no session"):
        client.session("typo")
    assert (invalid.value.field, pickle.loads(pickle.dumps(conflict.value)).expected_round) == ("cost", 1)
    with sbetc.serve("memory", "--api-key=right") as server:
        with pytest.raises(sbetc.Unauthorized):
            sbetc.Client(server.url, "wrong").sessions()
        assert sbetc.Client(server.url, "right").sessions() == []
    with socket.create_server(("127.0.0.1", 0)) as silent:
        slow = sbetc.Client(f"http://127.0.0.1:{silent.getsockname()[1]}", timeout_seconds=0.1, attempts=2)
        with pytest.raises(sbetc.Unavailable, match="timed out") as unavailable:
            slow.create_session()
    assert unavailable.value.idempotency_key


def test_a_write_whose_answer_is_lost_is_carried_out_once(client, monkeypatch):
    session, read, losses = client.session("s", arms=["x", "y"], context_dim=0), HTTPResponse.read, iter([1, 1])

    def lose_the_answer(response, *size):
        if next(losses, None):
            raise ConnectionResetError
        return read(response, *size)

    monkeypatch.setattr(HTTPResponse, "read", lose_the_answer)
    assert (session.step(reward=1).round, next(losses, None), session.status().rounds) == (2, None, 1)


def test_the_event_stream_outlasts_a_restart_and_misses_nothing(tmp_path):
    port, seen = free_port(), Queue()
    with sbetc.serve(tmp_path / "store.db", port=port) as server:
        session = server.client.session("s", feed={})
        session.advance(2)
        threading.Thread(target=lambda: [*map(seen.put, session.events(after=0))], daemon=True).start()
        assert [seen.get(timeout=60).data["round"] for _ in range(2)] == [1, 2]
    with sbetc.serve(tmp_path / "store.db", port=port):
        session.advance(1)
        assert seen.get(timeout=60).data["round"] == 3
        session.delete()
        assert seen.get(timeout=60).type == "deleted"


def test_catching_up_sends_only_what_is_new_and_refuses_restated_prices(client, prices):
    indicator = prices[["A"]].rename(columns={"A": "weekly"}).iloc[::5]
    whole, in_parts = (client.session(id, assets=prices.columns, features=["weekly"]) for id in ["whole", "parts"])
    signals = whole.catch_up(prices, features=indicator)
    assert (
        in_parts.catch_up(prices[:300], features=indicator) | in_parts.catch_up(prices, features=indicator) == signals
    )
    assert len(signals) == 600 and whole.history()[5]["features"] == [indicator["weekly"].iloc[1]]
    with pytest.raises(sbetc.Conflict, match="different prices"):
        whole.catch_up(prices / 2)


@pytest.fixture
def backlog():
    """The requests of a webhook whose receiver was busy while several orders were given."""
    requests, is_free = [], threading.Event()

    class Receiver(BaseHTTPRequestHandler):
        def do_POST(self):
            is_free.wait()
            requests.append((self.rfile.read(int(self.headers["Content-Length"])), self.headers))
            self.send_response(204)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Receiver) as receiver:
        host, receiver.timeout = f"127.0.0.1:{receiver.server_port}", 60
        with sbetc.serve("memory", f"--webhook-allow={host}") as server:
            session = server.client.session("s", assets=["A", "B"])
            session.set_webhook(f"http://{host}/", SECRET)
            signals = [session.step(context=[1, 2]) for _ in range(4)]
            is_free.set()
            for _ in signals:
                receiver.handle_request()
    return requests, signals


def test_a_webhook_is_verified_and_superseded_orders_are_dropped(backlog, monkeypatch):
    requests, signals = backlog
    messages = [sbetc.verify_webhook(body, headers, SECRET) for body, headers in requests]
    assert messages[1:3] == [None, None] and (messages[3].session, messages[3].signal) == ("s", signals[3])
    body, headers = requests[3]
    for forged in [(body + b" ", headers, SECRET), (body, headers, "whsec_" + "B" * 32), (body, {}, SECRET)]:
        with pytest.raises(sbetc.WebhookError):
            sbetc.verify_webhook(*forged)
    monkeypatch.setattr("time.time", lambda: int(headers["webhook-timestamp"]) + 301)
    with pytest.raises(sbetc.WebhookError, match="clock"):
        sbetc.verify_webhook(body, headers, SECRET)


def test_a_users_mistakes_are_caught_by_its_types(tmp_path):
    (tmp_path / "bot.py").write_text(
        "import sbetc\n"
        "async def main() -> None:\n"
        "    session = await sbetc.AsyncClient().session('s')\n"
        "    weights: dict[str, float] = (await session.send({'A': 1.0})).weights\n"
        "    await session.rewind('last')\n"
        "sharpe: float = sbetc.backtest('prices.csv', cost=0.001).sharpe\n"
        "sbetc.backtest('prices.csv', fill='soon')\n"
    )
    checked = subprocess.run([sys.executable, "-m", "mypy", "bot.py"], cwd=tmp_path, capture_output=True, text=True)
    assert re.findall(r"bot.py:(\d+): error", checked.stdout) == ["5", "7"], checked.stdout


def test_a_session_whose_rounds_expire_is_read_and_caught_up(client):
    closes = pd.DataFrame({"A": range(100, 230), "B": range(300, 170, -1)}, pd.date_range("2024-01-01", periods=130))
    session = client.session("bounded", assets=["A", "B"], keep_rounds=1)
    session.catch_up(closes[:101])
    deadline = time.monotonic() + 60
    while session.status().first_kept_round != 99:
        assert time.monotonic() < deadline
        time.sleep(0.02)
    assert [step["round"] for step in session.history()] == [99, 100]
    with pytest.raises(sbetc.Expired, match="oldest round that is kept is 99"):
        session.history(after=0)
    session.rewind(99)
    assert len(session.catch_up(closes)) == 31
