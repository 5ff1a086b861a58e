import socket
import subprocess
import sys

import pytest

import sbetc_client
from price_file import read_bars
from sbetc_client import Bar, Client, Refused, Unavailable


def test_batches_give_the_signals_of_single_steps(server, prices, monkeypatch):
    monkeypatch.setattr(sbetc_client, "BATCH_STEPS", 25)
    bars = read_bars(prices)[:60]
    single, batched = (Client().open_session(name, ["A", "B"]) for name in ["single", "batched"])
    assert batched.catch_up(bars) == {bar.time: single.step(bar) for bar in bars}


def test_a_lost_answer_is_retried_and_learned_once(server, prices, monkeypatch):
    bars, session = read_bars(prices), Client().open_session("lossy", ["A", "B"])
    session.catch_up(bars[:5])
    urlopen = sbetc_client.urlopen

    def lose_one_answer(request, timeout):
        monkeypatch.setattr(sbetc_client, "urlopen", urlopen)
        urlopen(request, timeout=timeout).close()
        raise ConnectionResetError

    monkeypatch.setattr(sbetc_client, "urlopen", lose_one_answer)
    assert session.step(bars[5])["round"] == 6
    assert session.status()["rounds"] == 5


def test_a_silent_service_times_out():
    with socket.create_server(("127.0.0.1", 0)) as silent:
        client = Client(f"http://127.0.0.1:{silent.getsockname()[1]}", None, timeout_seconds=0.1, attempts=2)
        with pytest.raises(Unavailable, match="timed out"):
            client.open_session("any", ["A"])


def test_revised_history_is_refused(server, prices):
    bars, session = read_bars(prices), Client().open_session("split", ["A", "B"])
    session.catch_up(bars[:10])
    with pytest.raises(Refused, match="409.*different prices"):
        session.catch_up([Bar(bar.time, {**bar.prices, "A": bar.prices["A"] / 2}) for bar in bars])
    assert session.status()["rounds"] == 9


def test_the_key_is_sent(server):
    key = "a-key-only-for-this-test"
    server.kill()
    server.start("--api-key", key)
    with pytest.raises(Refused, match="401"):
        Client().open_session("keyed", ["A"])
    assert Client(api_key=key).open_session("keyed", ["A"]).status()["rounds"] == 0


def test_a_half_written_line_waits(prices):
    prices.write_text(prices.read_text()[:-6])
    assert len(read_bars(prices, is_growing=True)) == 399


def test_the_paper_bot_resumes_after_it_and_the_service_restart(server, prices, root, tmp_path):
    def run_bot(path, session):
        command = [sys.executable, root / "examples/paper_bot.py", path, "--session", session]
        return subprocess.check_output(command, text=True)

    earlier = tmp_path / "earlier.csv"
    earlier.write_text("\n".join(prices.read_text().splitlines()[:201]))
    assert run_bot(earlier, "resumed").startswith("round 200:")
    server.kill()
    server.start()
    resumed = run_bot(prices, "resumed")
    assert resumed.startswith("round 400:")
    assert resumed == run_bot(prices, "unbroken")


def test_the_paper_bot_follows_a_growing_file(server, prices, root):
    command = [sys.executable, root / "examples/paper_bot.py", prices, "--follow", "0.05"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as bot:
        try:
            headlines = (line for line in bot.stdout if line.startswith("round"))
            assert next(headlines).startswith("round 400:")
            with prices.open("a") as file:
                file.write("2021-02-04T00:00:00Z,100,50\n")
            assert next(headlines).startswith("round 401:")
        finally:
            bot.kill()
