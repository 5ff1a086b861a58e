"""Replicas close an overdue round once, and carry a keyed write out once."""

from concurrent.futures import ThreadPoolExecutor

from harness import seeded_steps, serve, wait_for


def test_replicas_close_each_overdue_round_once_even_if_its_own_has_died(server):
    store, sessions = server.new_store(), [f"s{number}" for number in range(20)]
    with serve(store) as first, serve(store) as second:
        for session in sessions:
            first.call("POST", "/v1/sessions", {"id": session, "assets": ["a", "b"], "close_after_seconds": 1})
        for day in range(3):
            bars = [{"session": session, "asset": "a", "time": f"2026-01-1{day}", "close": 1} for session in sessions]
            with serve(store) as doomed:
                doomed.call("POST", "/v1/steps", {"steps": bars})
            for session in sessions:
                wait_for(lambda path=f"/v1/sessions/{session}": not second.call("GET", path)["waiting_for"])
        for session in sessions:
            assert [step["time"][:10] for step in first.history(session)] == ["2026-01-11", "2026-01-12"]


def test_a_keyed_write_that_reaches_two_replicas_is_carried_out_once(server):
    store = server.new_store()
    with serve(store) as first, serve(store) as second, ThreadPoolExecutor(2) as rivals:

        def send_to_both(key, method, path, body=None):
            headers = {"Idempotency-Key": key}
            one, other = rivals.map(lambda api: api.attempt(method, path, body, headers=headers), [first, second])
            assert one == other and one[0] < 300, (one, other)
            return one

        send_to_both("create", "POST", "/v1/sessions", {"id": "s"})
        for number, step in enumerate(seeded_steps(1, 30)):
            send_to_both(f"step {number}", "POST", "/v1/sessions/s/steps", {"context": step["context"]})
            send_to_both(f"many {number}", "POST", "/v1/steps", {"steps": [{"session": "s", "context": [1, 2]}]})
            send_to_both(f"unnamed {number}", "POST", "/v1/sessions", {})
        rewind = ["rewind", "POST", "/v1/sessions/s/rewind", {"to_round": 59, "from_round": 60}]
        answer = send_to_both(*rewind)
        first.step("s", {"context": [3, 4]})
        assert send_to_both(*rewind) == answer
        assert second.history("s")[-1]["context"] == [3, 4] and second.rounds("s") == 60
        send_to_both("delete", "DELETE", "/v1/sessions/s")
        assert len(first.call("GET", "/v1/sessions")["sessions"]) == 30
