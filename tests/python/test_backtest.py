import json
import os
import re
import signal
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import quantstats as qs
from pandas.testing import assert_frame_equal, assert_series_equal

import sbetc
from sbetc.options import Options, in_python_words

SETTINGS = {"cost": 0.0005, "portfolio": True, "short": True, "max_weight": 0.6, "asset_costs": {"A": 0.001}}


def inputs_of(prices):
    return {
        "features": prices["A"].pct_change(3).rename("momentum"),
        "asset_features": {"distance": prices / prices.rolling(10).mean() - 1},
    }


def test_every_flag_of_the_command_is_an_option(binary):
    flags = re.findall(
        r"^ +(?:-\w, )?(--[a-z-]+)", subprocess.check_output([binary, "backtest", "--help"], text=True), re.M
    )
    tables = {"prices", "features", "asset_features", "rewards", "market", "benchmark"}
    outputs = {"json", "report", "signals", "weights", "series", "progress", "help"}
    assert set(map(in_python_words, flags)) == Options.__annotations__.keys() | tables | outputs


def test_it_gives_the_commands_own_figures_and_weights(binary, prices, tmp_path):
    prices.to_csv(tmp_path / "prices.csv", index_label="time")
    flags = (
        "--cost 0.0005 --portfolio --short --max-weight 0.6 --asset-cost A=0.001 --from 2020-03 --weights weights.csv"
    )
    printed = subprocess.check_output(
        [binary, "backtest", "--prices=prices.csv", "--json", *flags.split()], cwd=tmp_path
    )
    result = sbetc.backtest(prices, from_="2020-03", **SETTINGS)
    assert result.raw == json.loads(printed)
    assert np.array_equal(result.weights, pd.read_csv(tmp_path / "weights.csv", index_col=0, dtype=str).map(float))
    assert list(result.weights) == ["B", "A", "C"] and list(result.equity.index) == list(prices["2020-03":].index)
    assert (result.equity.iloc[-1], len(result.trades)) == (result.figures["equity"], result.figures["trades"])


def test_a_server_and_a_machine_with_no_pyarrow_give_the_same(prices, client, monkeypatch):
    here = sbetc.backtest(prices, **inputs_of(prices), **SETTINGS)
    there = sbetc.backtest(prices, **inputs_of(prices), **SETTINGS, server=client.url)
    monkeypatch.setitem(sys.modules, "pyarrow.feather", None)
    for other in [there, sbetc.backtest(prices, **inputs_of(prices), **SETTINGS)]:
        assert (other.figures, other.settings) == (here.figures, here.settings) and "<html" in other.report
        for table in ["weights", "trades", "benchmarks", "prices", "features"]:
            assert_frame_equal(getattr(other, table), getattr(here, table), check_exact=True)


def test_weights_that_are_shifted_once_earn_the_returns_and_quantstats_takes_those(prices):
    result = sbetc.backtest(prices.tz_localize("America/New_York"))
    earned = (result.weights.shift(1) * result.prices.pct_change()).sum(axis=1).iloc[1:]
    assert_series_equal(result.returns, earned, check_names=False, atol=1e-12)
    assert str(result.returns.index.tz) == "America/New_York" and result.returns.index[0].hour == 0
    assert qs.stats.sharpe(result.returns, periods=result.raw["bars_per_year"]) == pytest.approx(result.sharpe)
    assert -qs.stats.max_drawdown(result.equity) == pytest.approx(result.figures["max_drawdown"])
    assert "Sharpe" in qs.reports.metrics(result.returns, display=False).index
    # QuantStats cannot align any benchmark that has a time zone.
    naive = sbetc.backtest(prices, cost=0.001)
    assert "Beta" in qs.reports.metrics(naive.returns, naive.benchmarks["equal_risk"], display=False, mode="full").index
    closed = result.trades.dropna()
    assert np.allclose(closed["return"], closed["exit_price"] / closed["entry_price"] - 1) and len(closed) > 20
    assert all(
        prices.at[trade.entry_time.tz_localize(None), trade.asset] == trade.entry_price for trade in closed.itertuples()
    )


def test_it_reads_the_shapes_that_pandas_users_have(prices):
    expected = sbetc.backtest(prices, assets=["A", "B"]).figures
    candles = pd.concat(
        {"Close": prices, "Open": prices * 1.01, "Volume": prices * 0 + 5}, axis=1, names=["Price", "Ticker"]
    )
    long = prices.rename_axis(index="date", columns="symbol").stack().rename("close")
    shapes = {
        "yfinance": candles,
        "by ticker": candles.swaplevel(axis=1),
        "a dict": {name: candles.xs(name, axis=1, level=1) for name in prices},
        "series": [prices["A"], prices["B"]],
        "long": long,
        "long with columns": long.reset_index(),
        "periods": prices.to_period("D"),
        "dates": prices.set_axis(prices.index.date),
        "text": prices.set_axis(prices.index.strftime("%Y-%m-%d")),
        "stacked with no names": prices.rename_axis(None).stack(),
        "epochs": prices.set_axis(prices.index.as_unit("s").astype("int64")).rename_axis(None),
        "a dict of series": {name: prices[name].rename(0) for name in prices},
        "newest first": prices[::-1],
        "nullable": prices.astype("Float64"),
    }
    for name, shape in shapes.items():
        assert sbetc.backtest(shape, assets=["A", "B"]).figures["equity"] == expected["equity"], name
    for names in [["C", "V", "O"], ["LOW", "OPEN", "DATE"], [7203, 6758, 9984], ["BTC/USDT", "a, b", "=é"]]:
        assert list(sbetc.backtest(prices.set_axis(names, axis=1)).weights) == list(map(str, names))


def test_names_and_times_come_back_as_they_were_given(prices):
    candles = {f"{name}/USDT": pd.DataFrame({"open": prices[name], "close": prices[name]}) for name in prices}
    assert list(sbetc.backtest(candles, cost=0.001).weights) == list(candles)
    zones = {"A": prices["A"].tz_localize("America/New_York"), "B": prices["B"].tz_localize("Asia/Tokyo")}
    for table in [zones, prices.tz_localize("Asia/Tokyo").reset_index()]:
        assert list(sbetc.backtest(table, cost=0.001).equity.index.date) == list(prices.index.date)
    assert sbetc.backtest(prices, cost=0.001, to=np.datetime64("2020-06-01")).equity.index[-1].month == 6
    rewards = prices.reset_index(drop=True).rename_axis("round")
    assert sbetc.backtest(rewards=rewards).raw["arms"] == list(prices)


def test_a_column_that_was_not_read_as_an_asset_is_never_passed_over_in_silence(prices):
    for run in [sbetc.backtest, sbetc.sweep]:
        with pytest.warns(sbetc.DataWarning, match="AAPL, LAST, GE were not read as assets"):
            run(prices.set_axis(["AAPL", "LAST", "GE"], axis=1), cost=0.001)


def test_one_setting_changes_without_the_others(prices, caplog):
    early_gap = prices["A"].rename("gap").mask(np.arange(len(prices)) < 50)
    result = sbetc.backtest(
        prices[:-1], features=early_gap, cost=0.001, portfolio={"max_weight": 0.3}, volatility=0.1, max_leverage=2
    )
    with sbetc.serve() as server:
        session = result.go_live("s", server, volatility=0.2, portfolio=True)
        assert session.status().raw["sizing"].items() >= {"annual_volatility": 0.2, "max_leverage": 2}.items()
        changed = session.change(max_leverage=3).raw
        assert (changed["sizing"]["annual_volatility"], changed["portfolio"]) == (0.2, {"max_weight": 0.3})
        day = prices.index[-1]
        assert session.send(prices.iloc[-1].rename(f"{day:%Y-%m-%d}")).time == day.tz_localize("UTC")
    assert "missing_feature" not in caplog.text


@pytest.mark.parametrize("where", ["here", "there"])
def test_a_refusal_names_the_cause_in_pythons_words(prices, client, where):
    server = client if where == "there" else None
    for table, options, cause in [
        (prices, {"fill_delay": 999}, "fill_delay"),
        (prices, {"policy": "magic"}, "magic"),
        (prices.pct_change(), {}, "returns"),
        (prices.reset_index(drop=True), {}, "time"),
        (prices[:0], {}, "empty"),
        ("missing.csv", {}, "cannot read"),
    ]:
        with pytest.raises(sbetc.BacktestError, match=cause) as refusal:
            sbetc.backtest(table, server=server, **options)
        assert not re.search(r"--\w|/tmp\w*/\d", str(refusal.value)), refusal.value
    with pytest.raises(TypeError, match="did you mean 'fill_delay'"):
        sbetc.backtest(prices, server=server, filldelay=1)


def test_several_policies_and_a_notebooks_view(prices):
    with pytest.warns(sbetc.DataWarning, match="lambda"):
        result = sbetc.backtest(prices.rename(columns={"A": '"><b>'}), policy=["adaptive", "sb-etc"], lambda_=10)
    assert result.equity.name == "adaptive" and result["sb-etc"].equity.iloc[-1] == result.table.at["sb-etc", "equity"]
    assert result.verdict in repr(result) and result._repr_html_().count("<") == 2


def test_a_sweep_counts_its_own_trials(prices):
    momentum = inputs_of(prices)["features"]
    table = sbetc.sweep(prices[:150], cost=[0, 0.001], features=[None, momentum], assets=["A", "B"], trials=2)
    assert list(table["cost"]) == [0, 0, 0.001, 0.001] and table["features"][3] == "momentum"
    alone, counted = (
        sbetc.backtest(prices[:150], cost=0.001, features=momentum, assets=["A", "B"], trials=trials)
        for trials in [1, 6]
    )
    assert (table["trials"][3], table["p_value"][3]) == (6, counted.figures["p_value"])
    assert counted.figures["p_value"] == pytest.approx(6 * alone.figures["p_value"])


@pytest.mark.parametrize(
    "settings", [SETTINGS | {"fill_delay": 1}, {"policy": "sb-etc", "standardize": True, "window": 3}]
)
def test_a_result_goes_live_with_what_it_has_learned(prices, client, settings):
    inputs = inputs_of(prices) if "portfolio" in settings else {}
    prices.iloc[100:103, 1] = np.nan
    result = sbetc.backtest(prices[:-1], **inputs, **settings, join="any", bar_interval="1d")
    session = result.go_live("mine", client, close_after_seconds=60)
    status = session.status()
    assert (status.rounds, status.equity, status.holdings, status.signal.phase) == (598, 1, {}, "exploit")
    assert status.raw | result.settings == status.raw and status.raw["close_after_seconds"] == 60
    by_hand = client.session("by-hand", **result.settings)
    frames = {"features": inputs["features"].to_frame(), "asset_features": inputs["asset_features"]} if inputs else {}
    by_hand.catch_up(prices[:-1], **frames, warm_up=True)
    assert session.send(prices.iloc[-1]) == by_hand.send(prices.iloc[-1])
    with pytest.raises(sbetc.Conflict, match="begun already"):
        result.go_live("mine", client, close_after_seconds=60)
    assert session.status().rounds == 599


def test_a_failed_warm_up_leaves_no_session(prices, client):
    with pytest.raises(sbetc.InvalidRequest, match="ahead"):
        sbetc.backtest(prices.set_axis(pd.date_range("2200-01-01", periods=600))).go_live("future", client)
    with pytest.raises(sbetc.BacktestError, match="compounded"):
        sbetc.backtest(prices.pct_change()[1:], returns="simple").go_live("made-up", client)
    assert client.sessions() == []


def test_a_bandit_is_backtested_and_goes_live(client):
    draw = np.random.default_rng(2)
    hint = draw.normal(size=801)
    rewards = pd.DataFrame({"north": hint[:-1], "south": -hint[:-1]}) + draw.normal(0, 0.3, (800, 2))
    features = pd.Series(hint[1:], name="hint")
    result = sbetc.backtest(rewards=rewards, features=features)
    assert result.verdict == "edge" and result.rewards.mean() == pytest.approx(
        result.table.at["adaptive", "mean_reward"]
    )
    assert list(result.rewards) == [rewards.at[row, arm] for row, arm in enumerate(result.arms)]
    assert sbetc.backtest(rewards=rewards, features=features, server=client).raw == result.raw
    assert result.go_live("bandit", client).step(reward=0, features={"hint": -3}).name == "south"


def test_a_simulated_market_is_described_alike_here_and_there(client):
    options = {"market": "sde", "kappa": [0.2, 0.5], "flip_at": [50], "runs": 2, "rounds": 100, "policy": "adaptive"}
    here = sbetc.backtest(**options)
    assert here.raw == sbetc.backtest(**options, server=client).raw and here.raw["market"]["kappa"] == [0.2, 0.5]
    assert here.table.at["adaptive", "regret"] > 0


@pytest.mark.parametrize("where", ["here", "there"])
def test_a_long_run_shows_progress_and_an_interruption_stops_it(client, where):
    server = client.url if where == "there" else None
    script = f"import sbetc; sbetc.backtest(market='paper', runs=20_000, policy='sb-etc', server={server!r})"
    with subprocess.Popen([sys.executable, "-c", script], stderr=subprocess.PIPE, process_group=0) as python:
        assert re.fullmatch(rb"\rbacktest \[[#-]+\] +\d+%", python.stderr.read(47))
        # As in a notebook, only Python is told.
        python.send_signal(signal.SIGINT)
        assert b"KeyboardInterrupt" in python.communicate(timeout=60)[1]
    with pytest.raises(ProcessLookupError):
        os.killpg(python.pid, 0)
    assert ('method="DELETE"' in client.metrics()) == (where == "there")


def test_a_benchmark_is_a_series_or_a_column_here_and_on_a_server(prices):
    here = sbetc.backtest(prices[["A", "B"]], cost="5bp", benchmark=prices["C"])
    assert here.settings["cost"] == 0.0005 and "benchmark" in here.table.index
    assert np.allclose(here.benchmarks["benchmark"], prices["C"] / prices["C"].iloc[0])
    assert here.profit_by_asset.sum() == pytest.approx(here.equity.iloc[-1] - 1)
    with sbetc.serve() as server:
        for benchmark in ["C", prices["C"]]:
            there = sbetc.backtest(prices, assets=["A", "B"], cost="5bp", benchmark=benchmark, server=server)
            assert there.figures == here.figures
