import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest
from harness import Api, seeded_steps, serve, wait_for
from receiver import SECRET, receiving

HOOK = "/v1/sessions/s/webhook"


@pytest.fixture
def receiver():
    with receiving() as receiver:
        yield receiver


def changes(answers):
    return [answer["signal"] for answer in answers if answer["signal"]["changed"]]


def leading_from(heard, signal):
    """The orders of a correction, or after a list, take the receiver from what it last heard of."""
    old, new = heard["weights"], signal["weights"]
    orders = [{"asset": asset, "from": old.get(asset, 0), "to": new.get(asset, 0)} for asset in [*old, *new]]
    return signal | {"changed": old != new, "orders": orders if old != new else []}


def start(api, receiver, session="s", path="/hook"):
    api.call("POST", "/v1/sessions", {"id": session})
    receiver.attach(api, session, path)


@pytest.mark.parametrize("kind", ["memory", "sqlite", "postgres"])
def test_changes_come_in_order_history_sends_its_last_and_a_rewind_its_correction(kind, receiver, server, tmp_path):
    store, steps = (
        {"memory": "memory", "sqlite": tmp_path / "store.db"}.get(kind) or server.new_store(),
        seeded_steps(1, 900),
    )
    with serve(store, receiver.flag) as api:
        start(api, receiver)
        warm = api.call("POST", "/v1/sessions/s/batch", {"steps": steps[:4], "warm_up": True})["results"]
        history = api.call("POST", "/v1/sessions/s/batch", {"steps": steps[4:14]})["results"]
        live = [api.step("s", step) for step in steps[14:80]]
        assert 10 < len(changes(live)) < len(live)
        after_history = leading_from(warm[-1]["signal"], history[-1]["signal"])
        receiver.wait_for("s", expected := [warm[-1]["signal"], after_history, *changes(live)])
        for to_round in [70, 9, 0]:
            restored = api.call("POST", "/v1/sessions/s/rewind", {"to_round": to_round})["signal"]
            expected.append(leading_from(expected[-1], restored))
            receiver.wait_for("s", expected)
        long_history = api.call("POST", "/v1/sessions/s/batch", {"steps": steps})["results"]
        last = api.call("POST", "/v1/sessions/s/rewind", {"to_round": 899})["signal"]
        wait_for(lambda: receiver.signals("s")[-1] == leading_from(receiver.signals("s")[-2], last))
        assert receiver.signals("s")[len(expected) : -1] in (
            [],
            [leading_from(expected[-1], long_history[-1]["signal"])],
        )
        wait_for(lambda: api.call("GET", HOOK)["last_delivery"]["round"] == 900)
        assert b'sbetc_webhook_attempts_total{outcome="delivered"}' in api.attempt("GET", "/metrics")[1]
        api.call("DELETE", "/v1/sessions/s")
        api.call("POST", "/v1/sessions", {"id": "s"})
        assert api.attempt("GET", HOOK)[0] == 404


@pytest.mark.parametrize("kind", ["sqlite", "postgres"])
def test_a_portfolios_orders_come_and_so_do_a_removal_and_a_pause(kind, receiver, server, tmp_path):
    with serve(server.new_store() if kind == "postgres" else tmp_path / "store.db", receiver.flag) as api:
        api.call("POST", "/v1/sessions", {"id": "s", "portfolio": {}, "short": True, "cost": 0.01})
        receiver.attach(api, "s")
        live = [api.step("s", step) for step in seeded_steps(1, 120)]
        assert 10 < len(changes(live)) < len(live) and len(live[-1]["signal"]["weights"]) == 2
        receiver.wait_for("s", expected := changes(live))
        for change in [{"remove_assets": ["stock2"]}, {"paused": True}, {"paused": False}]:
            expected.append(api.call("PATCH", "/v1/sessions/s", change)["signal"])
            receiver.wait_for("s", expected)
        assert [list(signal["weights"]) for signal in expected[-3:]] == [["stock1"], [], ["stock1"]]


def test_nothing_is_lost_in_an_outage_and_a_restart_and_no_redirect_is_followed(receiver, tmp_path):
    receiver.status = 307
    with serve(tmp_path / "store.db", receiver.flag) as api:
        start(api, receiver)
        expected = changes([api.step("s", step) for step in seeded_steps(1, 6)])
        status = wait_for(lambda: (status := api.call("GET", HOOK))["last_error"] and status)
        assert "307" in status["last_error"]["detail"] and status["next_attempt"] and not status["last_delivery"]
    receiver.status = 204
    with serve(tmp_path / "store.db", receiver.flag) as api:
        receiver.wait_for("s", expected)
        assert receiver.attempts[0] == receiver.attempts[1] and {path for path, _ in receiver.attempts} == {"/hook"}
        receiver.status = 410
        api.step("s", seeded_steps(1, 7)[6])
        wait_for(lambda: api.call("GET", HOOK)["is_disabled"])


def test_a_slow_receiver_holds_up_nobody_and_its_replica_may_die(receiver, server):
    store, steps = server.new_store(), seeded_steps(1, 8)
    with ExitStack() as first:
        doomed = first.enter_context(serve(store, receiver.flag))
        start(doomed, receiver, "slow", "/slow")
        start(doomed, receiver)
        stuck = changes([doomed.step("slow", step) for step in steps])
        wait_for(lambda: receiver.attempts)
        with serve(store, receiver.flag) as survivor:
            receiver.wait_for("s", changes([(doomed, survivor)[step["round"] % 2].step("s", step) for step in steps]))
            assert receiver.signals("slow") == []
            first.close()
            receiver.may_answer.set()
            receiver.wait_for("slow", stuck)


def test_replicas_that_share_bars_and_rewinds_agree_with_one_server(receiver, server):
    """Rivals send each bar to both replicas at once, and one replica is killed now and then."""
    store, sessions = server.new_store(), [f"s{number}" for number in range(8)]
    with serve("memory") as alone, serve(store, receiver.flag) as steady, ThreadPoolExecutor(2) as rivals:
        for session in sessions:
            for api in [alone, steady]:
                api.call("POST", "/v1/sessions", {"id": session, "policy": "adaptive", "short": True})
        receiver.attach(steady, "s0")
        for day in range(3):
            with serve(store) as doomed:
                for minute, step in enumerate(seeded_steps(day, 15), start=100 * day):
                    for asset, value in zip(["stock1", "stock2"], step["context"], strict=True):
                        bar = {"asset": asset, "time": 60 * minute, "close": 100 + minute / 3 + value}
                        body = {"steps": [bar | {"session": session} for session in sessions]}
                        alone.call("POST", "/v1/steps", body)
                        sent = [rivals.submit(api.call, "POST", "/v1/steps", body) for api in [steady, doomed]]
                        assert not any("error" in result for each in sent for result in each.result()["results"])
                rewind = {"from_round": alone.rounds("s0"), "to_round": alone.rounds("s0") - 3}
                waiting = {"asset": "stock1", "time": 60 * (100 * day + 50), "close": 120}
                for api in [alone, doomed]:
                    api.call("POST", "/v1/sessions/s0/rewind", rewind)
                    api.call("POST", "/v1/sessions/s1/bars", waiting)
        for path in (f"/v1/sessions/{session}{part}" for session in sessions for part in ["", "/model", "/export"]):
            assert steady.call("GET", path) == alone.call("GET", path)
        wait_for(lambda: [signal["round"] for signal in receiver.signals("s0")[-1:]] == [alone.rounds("s0") + 1])
        wait_for(lambda: receiver.signals("s0")[-1] == leading_from(receiver.signals("s0")[-2], alone.signal("s0")))


def test_only_allowed_hosts_are_taken_and_no_secret_comes_back(receiver):
    with serve("memory", receiver.flag, "--read-only-key=reader") as api:
        api.call("POST", "/v1/sessions", {"id": "s"})
        allowed = f"http://{receiver.host}"
        for field, body in [
            ("url", {"url": f"http://localhost:{receiver.server_port}/hidden", "secret": SECRET}),
            ("url", {"url": f"http://{api.address}/hidden", "secret": SECRET}),
            ("url", {"url": f"http://me:hidden@{receiver.host}/", "secret": SECRET}),
            ("secret", {"url": allowed, "secret": "hidden"}),
            ("secret", {"url": allowed}),
        ]:
            status, problem = api.attempt("PUT", HOOK, body)
            assert (status, json.loads(problem)["field"]) == (422, field) and b"hidden" not in problem
        answers = [receiver.attach(api, "s", "/hook?token=hidden"), api.call("GET", HOOK)]
        shown = json.dumps([*answers, api.call("GET", "/v1/sessions/s/export"), api.call("GET", "/v1/sessions/s")])
        assert SECRET[6:] not in shown and "hidden" not in shown
        assert [client.call("GET", HOOK)["url"] for client in [api, Api(api.address, "reader")]] == [
            f"{allowed}/hook?…",
            f"{allowed}/…",
        ]
        api.call("DELETE", HOOK)
        assert api.attempt("GET", HOOK)[0] == 404


def test_a_chat_message_keeps_names_as_text(receiver):
    with serve("memory", receiver.flag) as api:
        api.call("POST", "/v1/sessions", {"id": "s", "assets": ["a", "<!channel> `@everyone`"]})
        assert "chat" not in api.call("PUT", HOOK, {"url": f"http://{receiver.host}/chat", "format": "text"})["url"]
        api.step("s", {"context": [1, 2]})
        (message,) = wait_for(lambda: list(receiver.accepted.values()))
    assert message["text"].startswith("s: buy &lt;!channel&gt;") and message["mrkdwn"] is False
    assert message["content"].count("`") == 2 and message["allowed_mentions"] == {"parse": []}
