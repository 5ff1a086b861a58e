"""Backups, damage, deletion and upgrades on PostgreSQL."""

import json
import shutil
import sqlite3
from contextlib import closing

import pytest
from database import BIN, open_transaction, sql
from harness import ROOT, refusal, run, seeded_steps, serve, wait_for

FIXTURES = ROOT / "tests/fixtures"


def test_a_restored_dump_carries_on_like_the_original(server, tmp_path):
    store, copy = server.new_store(), server.new_store()
    steps, dump = seeded_steps(2, 120), tmp_path / "sbetc.dump"
    with serve(store) as original:
        original.play("kept", steps[:80])
        run(BIN / "pg_dump", "--format=custom", "--file", dump, store)
        answers, history = original.play("kept", steps[80:]), original.history("kept")
    run(BIN / "pg_restore", "--no-owner", "--single-transaction", "--dbname", copy, dump)
    with serve(copy) as restored:
        assert restored.rounds("kept") == 80
        assert restored.play("kept", steps[80:]) == answers
        assert restored.history("kept") == history
        assert len(restored.play("new", steps[:1])) == 1


def test_old_rounds_expire_while_two_replicas_take_turns_and_a_third_starts_from_the_archive(server):
    store, steps, path = server.new_store(), seeded_steps(9, 3_000), "/v1/sessions/s"
    with serve(store) as one, serve(store) as other, serve("memory") as whole:
        for api, kept in [(one, 200), (whole, None)]:
            api.call("POST", "/v1/sessions", {"id": "s", "policy": "adaptive", "cost": 0.01, "keep_rounds": kept})
        for turn, start in enumerate(range(0, len(steps), 100)):
            batch = "POST", f"{path}/batch", {"steps": steps[start : start + 100]}
            assert [one, other][turn % 2].call(*batch) == whole.call(*batch)
        wait_for(lambda: one.call("GET", path).get("first_kept_round") == 2_800)
        wait_for(lambda: int(sql(store, "SELECT count(*) FROM sbetc_segments")) <= 3)
        assert other.attempt("POST", f"{path}/rewind", {"to_round": 2_700})[0] == 410
        with serve(store) as third:
            answers = [api.call("POST", f"{path}/rewind", {"to_round": 2_800}) for api in (third, whole)]
        assert [answers[0][part] for part in ("signal", "totals")] == [
            answers[1][part] for part in ("signal", "totals")
        ]
        assert other.step("s", steps[2_800]) == whole.step("s", steps[2_800])


def test_replicas_agree_after_the_database_loses_rounds(server):
    """As in a failover to a standby that lagged."""
    store, lost = server.new_store(), seeded_steps(3, 53)
    with serve(store) as stale, serve(store) as other, serve("memory") as alone:
        for session, length in [("level", 53), ("ahead", 57)]:
            stale.play(session, lost)
            key = f"(SELECT key FROM sbetc_sessions WHERE id = '{session}')"
            sql(store, f"DELETE FROM sbetc_segments WHERE last > 100 AND session = {key}")
            sql(store, f"UPDATE sbetc_heads SET revision = 1 WHERE session = {key}")
            steps = lost[:50] + seeded_steps(4, length)[50:]
            other.play(session, steps)
            alone.play(session, steps)
            assert stale.signal(session) == alone.signal(session)


def test_a_blocked_write_is_refused_and_never_commits(server):
    store, (first, second) = server.new_store(), seeded_steps(5, 2)
    with serve(store) as api:
        api.play("s", [first])
        with open_transaction(store, "LOCK TABLE sbetc_segments IN SHARE MODE"):
            assert api.attempt("POST", "/v1/sessions/s/steps", second)[0] == 503
            assert sql(store, "SELECT count(*) FROM pg_locks WHERE NOT granted") == "0"
        assert api.rounds("s") == 1
        assert api.step("s", second)["round"] == 2


def test_a_delete_does_not_wait_for_its_log_which_is_purged_after_a_restart(server):
    store, count = server.new_store(), "SELECT count(*) FROM sbetc_segments"
    with serve(store) as api:
        api.play("s", seeded_steps(7, 5))
        with open_transaction(store, "DO $$ BEGIN PERFORM FROM sbetc_segments FOR UPDATE; END $$"):
            api.call("DELETE", "/v1/sessions/s")
            assert api.attempt("GET", "/v1/sessions/s")[0] == 404
            api.play("s", seeded_steps(8, 2))
            assert sql(store, count) == "7"
    with serve(store) as api:
        wait_for(lambda: sql(store, count) == "2")
        assert api.rounds("s") == 2


def test_a_newer_or_damaged_store_is_refused(server):
    store = server.new_store()
    with serve(store) as api:
        api.play("s", seeded_steps(6, 3))
    sql(store, "UPDATE sbetc_segments SET records = set_bit(records, 40, 1 - get_bit(records, 40))")
    with serve(store) as api:
        assert json.loads(api.attempt("GET", "/v1/sessions/s/signal")[1])["code"] == "store_damaged"
    sql(store, "UPDATE sbetc_store SET format_version = 99")
    assert "newer sbetc" in refusal(store)
    assert sql(store, "SELECT format_version FROM sbetc_store") == "99"


def copy_into_postgres(fixture, store):
    """Both databases hold the same bytes, so the SQLite fixtures' rows serve here too."""

    def literal(value):
        return "NULL" if value is None else f"'\\x{value.hex()}'" if isinstance(value, bytes) else repr(value)

    with closing(sqlite3.connect(fixture)) as source:
        [(version, sessions)] = source.execute("SELECT user_version, sessions FROM pragma_user_version, census")
        scripts, tables = ["version-1.sql"], ["sessions", "segments", "snapshots"]
        if version >= 3:
            scripts, tables = [*scripts, "version-3.sql"], [*tables, "heads", "deleted", "webhooks"]
        statements = [(ROOT / "crates/store/src/postgres" / script).read_text() for script in scripts]
        statements.append(f"INSERT INTO sbetc_store VALUES ({version}, {sessions})")
        for table in tables:
            for row in source.execute(f"SELECT * FROM {table}"):
                values = ",".join(map(literal, row))
                statements.append(f"INSERT INTO sbetc_{table} OVERRIDING SYSTEM VALUE VALUES ({values})")
    sql(store, f"BEGIN; {';'.join(statements)}; COMMIT")


def next_requests(fixture):
    """From the `sessions.json` beside the fixture, or else from the first version's exports."""
    beside = fixture.with_name("sessions.json")
    for recorded in json.loads((beside if beside.exists() else FIXTURES / "exports-v1.json").read_text()):
        yield recorded["export"]["settings"]["id"], recorded.get("next") or recorded["next_round"]


# From version 4 on, SQLite's tables differ from PostgreSQL's.
@pytest.mark.parametrize(
    "fixture", sorted(FIXTURES.rglob("store-v[1-3].sqlite")), ids=lambda fixture: str(fixture.relative_to(FIXTURES))
)
def test_every_store_version_opens_and_continues(server, fixture, tmp_path):
    store, copy = server.new_store(), shutil.copy(fixture, tmp_path)
    copy_into_postgres(copy, store)
    rows = "SELECT string_agg(ctid || ' ' || xmin, ',' ORDER BY ctid) FROM sbetc_segments WHERE session IN "
    rows += "(SELECT key FROM sbetc_sessions WHERE running_interval_ms IS NULL)"
    history = sql(store, rows)
    with serve(store) as api, serve(copy) as on_sqlite:
        assert sql(store, rows) == history != ""
        for session, next_round in next_requests(fixture):
            request = ("POST", f"/v1/sessions/{session}/{next_round['route']}", next_round["body"])
            assert api.call(*request) == on_sqlite.call(*request)
            assert api.history(session) == on_sqlite.history(session)
    assert sql(store, "SELECT format_version FROM sbetc_store") == "7"
