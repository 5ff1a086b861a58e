"""The bot with the real ccxt package, against a stand-in for Binance."""

import re
import sys
from datetime import datetime

import pytest
from binance_stand_in import FIRST_OPENING_MS, MINUTE_MS

import ccxt_bot
from sbetc_client import Client, Session

MARKET = ["--exchange", "binance", "--assets", "BTC/USDT,ETH/USDT", "--timeframe", "1m"]
SESSION = "/v1/sessions/ccxt.binance.1m"


@pytest.fixture
def once(server, binance, monkeypatch, capsys):
    """One run in this process, since importing ccxt is slow."""

    def once(*flags):
        monkeypatch.setattr(sys, "argv", ["ccxt_bot.py", *MARKET, "--once", *flags])
        ccxt_bot.main()
        return [line.strip() for line in capsys.readouterr().out.splitlines()]

    return once


@pytest.fixture
def follow(server, binance, root, start):
    return lambda *flags: start(sys.executable, root / "examples/ccxt_bot.py", *MARKET, "--poll", "0.05", *flags)


def rounds():
    """The closed rounds, by the minute of their candles."""
    steps = Client().request("GET", f"{SESSION}/steps?limit=10000")["steps"]
    opened_ms = (1000 * datetime.fromisoformat(step["time"]).timestamp() for step in steps)
    return {(time - FIRST_OPENING_MS) / MINUTE_MS: step for time, step in zip(opened_ms, steps, strict=True)}


def assert_has_final_closes(binance, minutes):
    def closes(step):
        return step["prices"] or [close and close["close"] for close in step["closes"]]

    expected = {minute: [series.get(minute) for series in binance.closes.values()] for minute in minutes}
    assert {minute: closes(step) for minute, step in rounds().items()} == expected


def test_it_warms_up_on_closed_candles_and_a_restart_fills_in(once, binance):
    assert "round 1000:" in once()[0]
    assert_has_final_closes(binance, range(201, 1200))
    assert all(step["warm_up"] for step in rounds().values())
    assert len(once()) == 1, "a restart must not repeat an order"

    # The candle of minute 2300 has ended, but may still take trades.
    binance.open_candle(2301, seconds_ago=0)
    assert "round 2100:" in once()[0]
    assert_has_final_closes(binance, range(201, 2300))
    assert [minute for minute, step in rounds().items() if "warm_up" not in step] == list(range(1200, 2300))


def test_gaps_in_one_pair_or_all_are_passed_on(once, binance, caplog):
    halt = range(1150, 1170)
    for minute in [*range(1120), *halt, 1180, 1199]:
        del binance.closes["ETHUSDT"][minute]
    for minute in halt:
        del binance.closes["BTCUSDT"][minute]
    assert "ETH" not in once("--history", "100")[0]
    assert_has_final_closes(binance, [minute for minute in range(1101, 1200) if minute not in halt])
    assert "missing_price: ETH/USDT" in caplog.text and "gap: " in caplog.text


def test_it_waits_for_a_pair_that_is_published_late_but_not_for_ever(once, binance):
    binance.lag_ms["ETHUSDT"] = 8_000
    once("--history", "100")
    for minute in range(1201, 1204):
        binance.open_candle(minute, seconds_ago=3)
        once()
        assert max(rounds()) == minute - 2
        binance.open_candle(minute, seconds_ago=10)
        once()
    for minute in [1203, 1204]:
        del binance.closes["ETHUSDT"][minute]
    binance.open_candle(1204, seconds_ago=19)
    once()
    assert max(rounds()) == 1202
    binance.open_candle(1204, seconds_ago=21)
    once()
    assert_has_final_closes(binance, range(1101, 1204))


def test_a_candle_that_is_longer_than_its_name_is_not_sent_unfinished(once, binance):
    binance.interval, binance.length_ms = "3m", 4 * MINUTE_MS
    binance.open_candle(30, seconds_ago=230)
    once("--timeframe", "3m", "--session", "ccxt.binance.1m", "--history", "10")
    steps = Client().request("GET", f"{SESSION}/steps")["steps"]
    assert [step["prices"][0] for step in steps] == [binance.closes["BTCUSDT"][number] for number in range(21, 30)]


@pytest.mark.parametrize("sizing", [[], ["--volatility", "0.5"]])
def test_its_orders_lead_to_the_signals_position(follow, binance, sizing):
    bot = follow("--history", "300", "--capital", "5000", *sizing)
    bot.wait_for("round 300:")
    # Single candles; leaps, over which the signal changes unseen; and a steep rally, whose risk calls for a resize.
    minutes = [1199, *range(1200, 1212), *range(1219, 1260, 8), *range(1260, 1266)]
    for minute in range(1260, 1266):
        binance.closes["BTCUSDT"][minute] = round(1.025 * binance.closes["BTCUSDT"][minute - 1], 2)
    for minute in minutes[1:]:
        binance.open_candle(minute + 1)
        bot.wait_for(f"round {minute - 899}:")
    steps, held, kinds = rounds(), {}, set()
    for minute, report in zip(minutes[:-1], re.split(r".* round \d+: .*", "\n".join(bot.lines))[1:], strict=False):
        for asset in re.findall(r"sell all (\S+)", report):
            del held[asset]
            kinds.add("exit")
        for verb, amount, asset, price in re.findall(r"order: ([a-z ]+) ([\d.]+) (\S+) near ([\d.]+)", report):
            assert verb == ("buy or sell to hold" if asset in held else "buy")
            assert float(price) == binance.closes[asset.replace("/", "")][minute]
            assert re.fullmatch(r"\d+(\.\d{1,4})?", amount), "the lot size is 0.0001"
            kinds.add("resize" if asset in held else asset)
            held[asset] = float(amount) * float(price) / (5000 * steps[minute]["equity"])
        signal = steps[minute]["signal"]
        assert held == pytest.approx({signal["asset"]: signal["size"]} if signal["asset"] else {}, abs=0.001), minute
        assert (0 < signal["size"] < 1) == bool(sizing and signal["asset"])
        if minute - 1 in minutes:
            assert ("order:" in report) == signal["changed"], minute
    assert kinds == {"exit", "BTC/USDT", "ETH/USDT", *(["resize"] if sizing else [])}


def test_its_orders_lead_to_a_portfolios_weights_through_missed_candles(follow, binance):
    bot = follow("--history", "300", "--capital", "50000", "--portfolio", "--volatility", "10", "--max-weight", "0.6")
    bot.wait_for("round 300:")
    minutes = [1199, *range(1200, 1215), *range(1219, 1260, 5), 1260, 1261]
    for minute in minutes[1:]:
        binance.open_candle(minute + 1)
        bot.wait_for(f"round {minute - 899}:")
    steps, units, most_held = rounds(), {}, 0
    for minute, report in zip(minutes[:-1], re.split(r".* round \d+: .*", "\n".join(bot.lines))[1:], strict=False):
        for asset in re.findall(r"sell all (\S+)", report):
            del units[asset]
        units |= {asset: float(amount) for amount, asset in re.findall(r"order: [a-z ]+ ([\d.]+) (\S+) near", report)}
        capital = 50_000 * steps[minute]["equity"]
        held = {asset: size * binance.closes[asset.replace("/", "")][minute] / capital for asset, size in units.items()}
        assert held == pytest.approx(steps[minute]["signal"]["weights"], abs=0.003), minute
        most_held = max(most_held, len(held))
    assert most_held == 2 and steps[1222]["missed"] and "fills" not in steps[1222]


@pytest.mark.parametrize("capital", ["0.001", "4.9"])
def test_an_order_below_the_smallest_is_not_given(once, capital):
    _, order = once("--history", "300", "--capital", capital, "--cost", "0")
    assert order.startswith(f"no order: {capital} USDT of")


def test_it_sits_out_rate_limits_and_outages(follow, binance, server):
    binance.faults = [200, 200, 429]
    bot = follow("--history", "100")
    bot.wait_for("trying again in 2 s")
    binance.open_candle(1201)
    assert "round 101:" in bot.wait_for("round "), "the first order must follow the candle that closed meanwhile"
    assert not binance.is_banned

    binance.faults = [503, 200, None]
    binance.open_candle(1203)
    bot.wait_for("round 103:")
    assert binance.faults == []

    server.kill()
    binance.open_candle(1205)
    bot.wait_for("no answer from")
    server.start()
    bot.wait_for("round 105:")
    assert_has_final_closes(binance, range(1101, 1205))


def test_one_run_fails_in_an_outage_and_loses_nothing(once, binance):
    binance.faults = [200, 200, 503]
    with pytest.raises(SystemExit, match="error: binance"):
        once("--history", "100")
    assert Session(Client(), SESSION).latest_time() is None
    once("--history", "100")
    assert_has_final_closes(binance, range(1101, 1200))


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--exchange", "nowhere"], "no exchange 'nowhere'"),
        (["--assets", "BTCUSDT"], "no spot market BTCUSDT"),
        (["--assets", "BTC/USDT,ETH/BTC"], "one quote currency"),
        (["--timeframe", "1M"], "offers 1s, 1m"),
        (["--policy", "magic"], "policy"),
    ],
)
def test_mistakes_are_named(once, flags, cause):
    with pytest.raises(SystemExit, match=cause):
        once(*flags)
