import re
import subprocess

import pytest

from sbetc_client import Client


@pytest.fixture
def node_bot(server, root):
    return ["node", root / "examples/node_bot.mjs"]


def test_it_prints_each_order_once_across_a_restart(node_bot, prices):
    lines = prices.read_text().splitlines(keepends=True)[:121]
    lines[50] = lines[50].rsplit(",", 1)[0] + ",\n"
    runs = [
        subprocess.run(node_bot, input="".join(part), text=True, capture_output=True, check=True)
        for part in [lines[:81], lines]
    ]
    signals = [step["signal"] for step in Client().request("GET", "/v1/sessions/node/steps")["steps"]]
    due = [(str(signal["round"]), signal["asset"] or "") for signal in signals if signal["changed"]]
    assert len(signals) == 119 and len(due) > 5
    assert re.findall(r"round (\d+) .*: (?:buy (\w)|go flat)", runs[0].stdout + runs[1].stdout) == due
    assert "missing_price: B" in runs[0].stderr


def test_it_sends_the_key_and_sits_out_an_outage(server, node_bot, prices, start, monkeypatch):
    key = "a-key-only-for-this-test"
    monkeypatch.setenv("SBETC_API_KEY", key)
    server.kill()
    bot = start(*node_bot)
    bot.process.stdin.writelines(prices.read_text().splitlines(keepends=True)[:11])
    bot.process.stdin.close()
    bot.wait_for("retrying")
    server.start("--api-key", key)
    assert bot.process.wait() == 0
    assert Client().request("GET", "/v1/sessions/node")["rounds"] == 9


def test_a_refusal_ends_it_with_the_cause(node_bot):
    done = subprocess.run(node_bot, input="time,A\nyesterday,3\n", text=True, capture_output=True)
    assert done.returncode == 1 and "not a time" in done.stderr and "retrying" not in done.stderr


def test_a_bad_close_is_reported_and_the_bot_goes_on(node_bot):
    rows = "time,A\n2024-01-01T00:00:00Z,-3\n2024-01-02T00:00:00Z,3\n"
    done = subprocess.run(node_bot, input=rows, text=True, capture_output=True)
    assert done.returncode == 0 and "bad_price" in done.stderr
