"""Freqtrade loads the strategy and reads its signals; no exchange is involved."""

import subprocess
from datetime import UTC, datetime

import pandas as pd
import pytest
from freqtrade.data.dataprovider import DataProvider
from freqtrade.enums import RunMode, SignalDirection
from freqtrade.resolvers import StrategyResolver

from sbetc import Bar, Client, Unavailable

PAIR = "BTC/USDT"


@pytest.fixture
def load(server, freqtrade_folder):
    def load(runmode=RunMode.DRY_RUN, exchange="binance", bot_name="freqtrade", **settings):
        config = {
            "strategy": "SbetcStrategy",
            "user_data_dir": freqtrade_folder,
            "runmode": runmode,
            "stake_currency": "USDT",
            "bot_name": bot_name,
            "exchange": {"name": exchange},
            "sbetc": {"policy": "sb-etc", "window": 1, "lambda": 1e-6, "cost": 0, **settings},
        }
        strategy = StrategyResolver.load_strategy(config)
        strategy.dp = DataProvider(config, None)
        strategy.ft_bot_start()
        return strategy

    return load


@pytest.fixture
def candles(prices):
    """Hourly candles that start with a rally, which teaches momentum, and have just closed another."""
    closes = pd.read_csv(prices)["A"]
    closes[:10] = [closes[10] / 1.02**hour for hour in range(10, 0, -1)]
    closes[395:] = [closes[394] * 1.02**hour for hour in range(1, 6)]
    dates = pd.date_range(end=pd.Timestamp.now(UTC) - pd.Timedelta(minutes=61), periods=400, freq="h").floor("s")
    return pd.DataFrame({"date": dates, "volume": 1.0, **dict.fromkeys(["open", "high", "low", "close"], closes)})


def analyze(strategy, candles):
    return strategy.analyze_ticker(candles.reset_index(drop=True), {"pair": PAIR})


def entry(strategy, candles):
    return strategy.get_entry_signal(PAIR, "1h", analyze(strategy, candles))[0]


def confirms(strategy):
    order = {"order_type": "limit", "amount": 1, "rate": 1, "time_in_force": "GTC", "entry_tag": None, "side": "long"}
    return strategy.confirm_trade_entry(pair=PAIR, current_time=datetime.now(UTC), **order)


def history(strategy):
    return Client().request("GET", f"{strategy.session(PAIR).path}/steps")["steps"]


def test_a_restarted_bot_posts_each_closed_candle_once(load, candles):
    analyze(load(), candles[:300])
    unfinished = candles[-1:].assign(date=candles["date"].iloc[-1] + pd.Timedelta(hours=1))
    restarted = load()
    analyze(restarted, pd.concat([candles[100:], unfinished]))
    posted = [(pd.Timestamp(step["time"]), step["prices"][0]) for step in history(restarted)]
    assert posted == list(zip(candles["date"] + pd.Timedelta(hours=1), candles["close"], strict=True))[1:]


def test_no_entry_while_exploring(load, candles):
    strategy = load(window=10)
    entries = analyze(strategy, candles)["enter_long"][1:]
    signals = [(step["signal"]["action"], step["signal"]["phase"]) for step in history(strategy)]
    assert {("buy", "explore"), ("buy", "exploit")} <= set(signals)
    assert list(entries) == [signal == ("buy", "exploit") for signal in signals]


def test_no_entry_while_the_service_is_down(load, candles, server):
    strategy = load()
    assert entry(strategy, candles) == SignalDirection.LONG and confirms(strategy)
    server.kill()
    assert not confirms(strategy)
    with pytest.raises(ValueError, match="no signal"):
        entry(strategy, candles)
    server.start()
    assert not confirms(strategy), "the session may lack the last candle"
    assert entry(strategy, candles) == SignalDirection.LONG and confirms(strategy)


def test_a_fall_gives_an_exit(load, candles):
    strategy = load()
    candles.loc[399, "close"] = 0.95 * candles["close"][398]
    assert strategy.get_exit_signal(PAIR, "1h", analyze(strategy, candles), is_short=False)[:2] == (False, True)


def test_a_backtest_sees_no_future_and_leaves_no_session(load, candles, server):
    strategy = load(RunMode.BACKTEST)
    whole, start = analyze(strategy, candles)["enter_long"], analyze(strategy, candles[:300])["enter_long"]
    assert start.any() and start.equals(whole[:300])
    assert Client().request("GET", "/v1/sessions")["sessions"] == []
    server.kill()
    with pytest.raises(Unavailable):
        analyze(strategy, candles)


def test_freqtrade_is_asked_for_enough_candles_to_finish_exploring(load, candles):
    strategy = load(RunMode.BACKTEST, policy="adaptive")
    first_traded = candles[-1 - strategy.config["startup_candle_count"] :]
    assert entry(strategy, first_traded) == SignalDirection.LONG


def test_history_earns_nothing_and_leaves_no_position(load, candles):
    strategy = load(cost=0.001)
    analyze(strategy, candles)
    status = strategy.session(PAIR).status()
    assert (status.rounds, status.raw["totals"]["net_reward"], status.raw["totals"]["sides_traded"]) == (399, 0, 0)


def test_exchanges_and_awkward_names_get_sessions_of_their_own(load):
    names = ["freqtrade", "long" * 20 + "1", "long" * 20 + "2", "my bot", "my_bot", " ", "机器人"]
    for bot_name in names:
        for exchange in ["binance", "kraken"]:
            strategy = load(exchange=exchange, bot_name=bot_name)
            for pair in [PAIR, "币/USDT", "安/USDT"]:
                strategy.session(pair)
    ids = [session["id"] for session in Client().request("GET", "/v1/sessions")["sessions"]]
    assert len(ids) == len(names) * 2 * 3
    assert "freqtrade.kraken.BTC-USDT.1h" in ids


def test_a_session_named_without_its_exchange_can_be_carried_over(load, candles, binary, root):
    strategy = load()
    old = Client().session("freqtrade.BTC-USDT.1h", assets=[PAIR], **strategy.settings)
    hours = zip(candles["date"] + pd.Timedelta(hours=1), candles["close"], strict=True)
    old.catch_up([Bar(time.to_pydatetime(), {PAIR: close}) for time, close in hours][:300])
    (command,) = [line for line in (root / "examples/README.md").read_text().splitlines() if "sessions export" in line]
    subprocess.run(["sh", "-ec", command.replace("sbetc ", f"{binary} ")], check=True)
    analyze(strategy, candles[250:])
    assert (strategy.session(PAIR).status().rounds, old.status().rounds) == (399, 299)
