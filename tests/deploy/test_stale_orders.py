"""What a webhook's receiver hears after an outage, a bad tick or a silence."""

import re
import threading
import time
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime
from http.server import HTTPServer

import pytest
from harness import ROOT, seeded_steps, serve, wait_for
from receiver import SECRET, receiving

HOOK = "/v1/sessions/s/webhook"


@pytest.fixture
def receiver():
    with receiving() as receiver:
        yield receiver


@pytest.fixture
def api(receiver):
    with serve("memory", receiver.flag) as api:
        api.call("POST", "/v1/sessions", {"id": "s", "window": 2})
        yield api


def play_until_the_signal_stands(api):
    """Returns each signal, of which the last calls for no order."""
    signals = []
    for step in seeded_steps(1, 200):
        signals.append(api.step("s", step)["signal"])
        if step["round"] > 30 and not signals[-1]["changed"] and signals[-1]["weights"]:
            return signals
    raise AssertionError("the position changed in every round")


def failure(api):
    return wait_for(lambda: (status := api.call("GET", HOOK))["last_error"] and status)


def test_a_backlog_has_the_times_of_its_events_and_only_its_last_stands(api, receiver):
    receiver.status = 500
    receiver.attach(api, "s")
    began = datetime.now(UTC) - timedelta(milliseconds=1)
    orders = [signal for signal in play_until_the_signal_stands(api) if signal["changed"]]
    ended = datetime.now(UTC)
    failure(api)
    receiver.status = 204
    receiver.wait_for("s", orders)
    assert all(began <= datetime.fromisoformat(message["timestamp"]) <= ended for message in receiver.messages())
    assert [message["data"]["is_superseded"] for message in receiver.messages()] == [True] * (len(orders) - 1) + [False]


@pytest.mark.parametrize("status", [500, 410])
def test_latest_only_and_a_webhook_that_is_set_again_send_just_the_open_signal(api, receiver, status):
    receiver.status = status
    receiver.attach(api, "s", latest_only=status == 500)
    last = play_until_the_signal_stands(api)[-1]
    assert failure(api)["is_disabled"] == (status == 410)
    receiver.status = 204
    receiver.attach(api, "s", latest_only=status == 500)
    receiver.wait_for("s", [last | {"changed": True, "orders": [{"asset": last["asset"], "from": 0, "to": 1}]}])
    assert not receiver.messages()[0]["data"]["is_superseded"]


def test_the_manuals_receiver_trades_only_the_current_position(capsys, monkeypatch):
    (script,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs/connect.md").read_text(), re.DOTALL)
    monkeypatch.setenv("SECRET", SECRET)
    exec(script, manual := {"__name__": "manual"})
    with HTTPServer(("127.0.0.1", 0), manual["Receiver"]) as bot:
        host = f"127.0.0.1:{bot.server_port}"
        with serve("memory", f"--webhook-allow={host}") as api:
            api.call("POST", "/v1/sessions", {"id": "s", "window": 2})
            api.call("PUT", HOOK, {"url": f"http://{host}/signals", "secret": SECRET})
            signals = play_until_the_signal_stands(api)
            threading.Thread(target=bot.serve_forever, daemon=True).start()
            last_order = max(signal["round"] for signal in signals if signal["changed"])
            wait_for(lambda: (api.call("GET", HOOK)["last_delivery"] or {}).get("round") == last_order)
            bot.shutdown()
    # The first message was on its way while nothing had replaced it.
    trades = capsys.readouterr().out.splitlines()
    assert len(trades) <= 2 and trades[-1] == f"hold {signals[-1]['weights']}"


def test_an_order_carries_the_alerts_of_its_request(api, receiver):
    receiver.attach(api, "s")
    api.call("POST", "/v1/sessions/s/batch", {"steps": [{"prices": [price, 50]} for price in [100, 101, 10, 10, 10]]})
    (message,) = wait_for(receiver.messages)
    assert [(alert["code"], alert["asset"]) for alert in message["data"]["alerts"]] == [("suspect_jump", "stock1")]


def test_a_portfolios_orders_inside_a_list_are_not_lost(api, receiver):
    settings, steps = {"portfolio": {}, "short": True, "cost": 0.01}, seeded_steps(1, 120)
    for session in ["trial", "p"]:
        api.call("POST", "/v1/sessions", {"id": session, **settings})
    signals = [result["signal"] for result in api.call("POST", "/v1/sessions/trial/batch", {"steps": steps})["results"]]
    last = next(signal for signal in signals if signal["weights"] and not signal["changed"])
    receiver.attach(api, "p")
    api.call("POST", "/v1/sessions/p/batch", {"steps": steps[: last["round"] - 1]})
    (sent,) = wait_for(lambda: receiver.signals("p"))
    assert sent["changed"] and {order["asset"]: order["to"] for order in sent["orders"]} == last["weights"]


@pytest.mark.parametrize("settings", [{"policy": "adaptive"}, {"portfolio": {}}])
def test_a_removals_sale_is_sent_though_a_bar_came_before_its_delivery(api, receiver, settings):
    api.call("POST", "/v1/sessions", {"id": "r", **settings})
    receiver.attach(api, "r", "/slow")
    steps = [{"context": [0.5 + step["context"][0] / 2, -1]} for step in seeded_steps(1, 100)]
    assert "stock1" in api.call("POST", "/v1/sessions/r/batch", {"steps": steps})["results"][-1]["signal"]["weights"]
    wait_for(lambda: receiver.attempts)
    api.call("PATCH", "/v1/sessions/r", {"remove_assets": ["stock1"]})
    api.step("r", {"context": [-1]})
    receiver.may_answer.set()
    wait_for(lambda: len(receiver.signals("r")) == 2)
    assert [(order["asset"], order["to"]) for order in receiver.signals("r")[1]["orders"]] == [("stock1", 0)]


@pytest.mark.parametrize(("kind", "is_disabled"), [("text", True), ("json", False)])
def test_only_a_chats_404_is_final(api, receiver, kind, is_disabled):
    receiver.status = 404
    receiver.attach(api, "s", format=kind)
    api.step("s", {"context": [1, 2]})
    assert failure(api)["is_disabled"] == is_disabled


def test_a_retry_after_that_is_a_date_is_waited_for(api, receiver):
    asked = (datetime.now(UTC) + timedelta(minutes=5)).replace(microsecond=0)
    receiver.status, receiver.answer_headers = 429, {"Retry-After": format_datetime(asked, usegmt=True)}
    receiver.attach(api, "s")
    api.step("s", {"context": [1, 2]})
    wait = datetime.fromisoformat(failure(api)["next_attempt"]) - asked
    assert timedelta(milliseconds=-2) <= wait < timedelta(minutes=1)


@pytest.mark.parametrize("kind", ["sqlite", "postgres"])
def test_each_silence_is_told_once_to_a_webhook_that_asks(kind, receiver, server, tmp_path):
    with serve(server.new_store() if kind == "postgres" else tmp_path / "store.db", receiver.flag) as api:
        for session in ["quiet", "s"]:
            api.call("POST", "/v1/sessions", {"id": session, "assets": ["a", "b"], "bar_interval": "1s"})
            receiver.attach(api, session, alerts=session == "s")

        def silences():
            return [message["data"] for message in receiver.messages() if message["type"] == "feed.silent"]

        for count in [1, 2]:
            for session in ["quiet", "s"]:
                api.call("POST", f"/v1/sessions/{session}/bars", {"asset": "a", "time": int(time.time()), "close": 1})
            wait_for(lambda count=count: len(silences()) == count)
        assert [(told["session"], told["alerts"][0]["code"]) for told in silences()] == [("s", "silent_feed")] * 2
