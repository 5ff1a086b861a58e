import csv
import json
import math
import subprocess

import pytest

from backtrader_strategy import run
from price_file import read_bars
from sbetc import Client


def assert_same_profit(log_return, net_reward, rounds, cost):
    # Up to twice the cost stays in cash, where it misses that share of each return.
    tolerance = 1e-6 + 2 * cost * sum(abs(float(row["reward"])) for row in rounds)
    assert log_return == pytest.approx(net_reward, abs=tolerance)


@pytest.mark.parametrize("cost", [0, 0.0005])
def test_backtrader_agrees_with_a_live_session(server, prices, cost):
    session = Client().session("live", assets=["A", "B"], policy="sb-etc", cost=cost)
    session.catch_up(read_bars(prices))
    rounds = Client().request("GET", f"{session.path}/steps")["steps"]

    holdings, log_return = run(Client(), read_bars(prices), "sb-etc", cost)

    assert holdings == [row["asset"] for row in rounds]
    assert_same_profit(log_return, rounds[-1]["net_reward"], rounds, cost)


@pytest.mark.parametrize(("policy", "cost"), [("sb-etc", 0), ("adaptive", 0.0005)])
def test_backtrader_agrees_with_the_backtest(server, binary, prices, tmp_path, policy, cost):
    signals = tmp_path / "signals.csv"
    flags = ["--prices", prices, "--policy", policy, "--cost", str(cost), "--signals", signals, "--json"]
    expected = json.loads(subprocess.check_output([binary, "backtest", *flags]))["policies"][policy]
    rounds = [row for row in csv.DictReader(signals.read_text().splitlines()) if row["policy"] == policy]

    holdings, log_return = run(Client(), read_bars(prices), policy, cost)

    assert set(holdings) == {"A", "B", None}
    assert holdings == [row["asset"] or None for row in rounds]
    assert_same_profit(log_return, expected["net_reward"], rounds, cost)
    assert Client().request("GET", "/v1/sessions")["sessions"] == []


def test_backtrader_trades_a_portfolio_as_the_backtest_does(server, binary, prices):
    flags = ["--prices", prices, "--portfolio", "--cost", "0.0005", "--json"]
    expected = json.loads(subprocess.check_output([binary, "backtest", *flags]))["policies"]["adaptive"]

    _, log_return = run(Client(), read_bars(prices), "adaptive", 0.0005, portfolio=True)

    assert expected["sides_traded"] > 100
    assert math.exp(log_return) == pytest.approx(expected["equity"], rel=1e-6)


def test_a_blank_cell_is_refused(server, prices):
    prices.write_text(prices.read_text() + "2021-02-04T00:00:00Z,,50\n")
    with pytest.raises(ValueError, match="every cell"):
        run(Client(), read_bars(prices), "adaptive", 0)
