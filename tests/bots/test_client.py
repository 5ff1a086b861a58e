"""The client in one file, which bots that were written before the package still import."""

import shutil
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


def test_a_lost_answer_still_gives_the_latest_signal(server, prices, monkeypatch):
    bars, session = read_bars(prices)[:50], Client().open_session("lossy", ["A", "B"])
    urlopen = sbetc_client.urlopen

    def send_twice(request, timeout):
        urlopen(request, timeout=timeout).close()
        return urlopen(request, timeout=timeout)

    monkeypatch.setattr(sbetc_client, "urlopen", send_twice)
    assert session.catch_up(bars, warm_up=True)[bars[-1].time]["round"] == 50
    assert (session.latest_time(), session.status()["totals"]["sides_traded"]) == (bars[-1].time, 0)


def test_a_split_is_noticed_while_another_asset_has_no_bars(server, prices):
    bars, session = (
        [Bar(bar.time, {"A": bar.prices["A"]}) for bar in read_bars(prices)],
        Client().open_session("gap", ["A", "B"]),
    )
    session.catch_up(bars[:10])
    with pytest.raises(Refused, match="different prices"):
        session.catch_up([Bar(bar.time, {"A": bar.prices["A"] / 1.1}) for bar in bars])


def test_a_copy_of_the_file_needs_nothing_installed(server, root, tmp_path):
    shutil.copy(root / "examples/sbetc_client.py", tmp_path)
    bot = "from sbetc_client import Client; print(Client().open_session('old', ['A']).status()['signal']['round'])"
    assert subprocess.check_output([sys.executable, "-S", "-c", bot], cwd=tmp_path, text=True) == "1\n"
