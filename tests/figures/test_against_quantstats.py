"""What a report shows, against QuantStats on the same account."""

import io
import json
import os
import re
import subprocess
from types import SimpleNamespace

import numpy
import pandas
import pytest
from quantstats import stats

COST = 0.001


def backtest(prices, *flags):
    command = [os.environ["SBETC_BIN"], "backtest", "--prices", prices, "--policy", "adaptive", "--short", "--json"]
    return json.loads(subprocess.check_output([*command, *flags]))


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("quantstats")
    noise, days = numpy.random.default_rng(1).normal(0, 0.01, (801, 2)), pandas.bdate_range("2020-01-01", periods=800)
    closes = pandas.DataFrame(100 * numpy.exp((noise[1:] + 0.3 * noise[:-1]).cumsum(axis=0)), days, ["A", "B"])
    prices, signals, report = folder / "prices.csv", folder / "signals.csv", folder / "report.html"
    closes.to_csv(prices, index_label="date")
    index = closes["A"] * closes["B"] ** 0.5 * numpy.exp(numpy.random.default_rng(2).normal(0, 0.003, 800).cumsum())
    index.rename("INDEX").to_csv(folder / "index.csv", index_label="date")
    files = ["--signals", signals, "--report", report, "--benchmark", folder / "index.csv"]
    result = backtest(prices, "--cost", str(COST), *files)
    rounds, html = pandas.read_csv(signals).set_index(days[1:]), report.read_text()
    return SimpleNamespace(
        result=result,
        ours=result["policies"]["adaptive"],
        per_year=result["bars_per_year"],
        closes=closes,
        index=index.pct_change().iloc[1:],
        rounds=rounds,
        returns=rounds["equity"] / rounds["equity"].shift(fill_value=1.0) - 1,
        tables={table.columns[0]: table for table in pandas.read_html(io.StringIO(html))},
        plots=json.loads(re.search(r'id="plots"[^>]*>(.*?)</script>', html)[1])["policies"][0],
    )


def percents(column):
    return [float(text.strip("%")) for text in column]


def test_the_figures_of_the_account_and_its_benchmarks(run):
    moves = run.closes.pct_change().iloc[1:]
    holdings = [(run.result["buy_and_hold"]["A"], moves["A"]), (run.result["equal_weights"], moves.mean(axis=1))]
    for ours, returns in [(run.ours, run.returns), (run.result["benchmark"], run.index), *holdings]:
        assert ours["equity"] - 1 == pytest.approx(stats.comp(returns))
        assert ours["annualised_return"] == pytest.approx(stats.cagr(returns, periods=run.per_year))
        assert ours["volatility"] == pytest.approx(stats.volatility(returns, periods=run.per_year))
        assert ours["sharpe"] == pytest.approx(stats.sharpe(returns, periods=run.per_year))
        assert ours["sortino"] == pytest.approx(stats.sortino(returns, periods=run.per_year))
        assert ours["max_drawdown"] == pytest.approx(-stats.max_drawdown(returns))
        assert ours["calmar"] == pytest.approx(stats.calmar(returns, periods=run.per_year))
        assert ours["value_at_risk"] == pytest.approx(-stats.value_at_risk(returns))


def test_alpha_and_beta(run):
    theirs = stats.greeks(run.returns, run.index, periods=run.per_year)
    assert [run.ours["alpha"], run.ours["beta"]] == pytest.approx([theirs["alpha"], theirs["beta"]])
    (shown,) = run.tables["against INDEX"].to_dict("records")
    assert shown["beta"] == pytest.approx(theirs["beta"], abs=0.0051)


def test_the_histogram_counts_every_bar_that_moved(run):
    bins = run.plots["histogram"]
    inner_edges = bins["width"] * (bins["first"] + numpy.arange(1, len(bins["counts"])))
    theirs, _ = numpy.histogram(run.returns[run.returns != 0], [-1, *inner_edges, 1])
    assert bins["counts"] == list(theirs) and 20 <= len(theirs) <= 52


def test_turnover_and_profit_by_asset_follow_from_the_positions(run):
    years = len(run.returns) / run.per_year
    # A short's weight drifts before it is closed, so a side is only about one unit.
    assert run.ours["turnover"] == pytest.approx(run.ours["sides_traded"] / years, rel=0.03)
    earned = run.rounds["equity"].diff().fillna(run.rounds["equity"] - 1)
    before = run.rounds["equity"].shift(fill_value=1.0)
    left = run.rounds["asset"].shift().where(run.rounds["arm"] != run.rounds["arm"].shift())
    exit_fees = (COST * before).where(left.notna(), 0)
    theirs = (earned + exit_fees).groupby(run.rounds["asset"]).sum() - exit_fees.groupby(left).sum()
    assert run.ours["profit_by_asset"] == pytest.approx(theirs.to_dict(), rel=0.02)


def test_monthly_and_yearly_returns(run):
    theirs, ours = 100 * stats.monthly_returns(run.returns), run.tables["year"].set_index("year")
    assert list(ours.index) == [2020, 2021, 2022, 2023]
    assert ours.iloc[:, :12].fillna(0).to_numpy() == pytest.approx(theirs.iloc[:, :12].to_numpy(), abs=0.051)
    assert percents(ours["whole year"]) == pytest.approx(list(theirs["EOY"]), abs=0.0051)
    assert [100 * share for _, share in run.plots["yearly"]] == pytest.approx(list(theirs["EOY"]))


def test_drawdowns(run):
    under_water, ours = stats.to_drawdown_series(run.returns), run.tables["depth"]
    assert run.plots["drawdown"][1:] == pytest.approx(list(under_water), abs=1e-7)
    theirs = stats.drawdown_details(under_water).sort_values("max drawdown").head(5)
    assert percents(ours["depth"]) == pytest.approx(list(-theirs["max drawdown"]), abs=0.0051)
    assert list(ours["trough"]) == list(theirs["valley"])
    # QuantStats dates a drawdown by its first and last bars under water, and the report by the bars beside them.
    days = [*run.closes.index.strftime("%F"), "not yet"]
    assert list(ours["peak"]) == [days[days.index(start) - 1] for start in theirs["start"]]
    assert list(ours["recovered"]) == [days[days.index(end) + 1] for end in theirs["end"]]


def test_the_rolling_sharpe_ratio(run):
    theirs = stats.rolling_sharpe(run.returns, rolling_period=round(run.per_year / 2), periods_per_year=run.per_year)
    assert theirs.count() > 500
    ours = numpy.array(run.plots["rolling_sharpe"][1:], dtype=float)
    assert ours == pytest.approx(theirs.to_numpy(), rel=1e-5, nan_ok=True)


def test_profit_against_cost_passes_through_the_result_and_the_free_one(run):
    costs, equities = zip(*((point["cost"], point["equity"]) for point in run.ours["equity_by_cost"]), strict=True)
    assert numpy.exp(numpy.interp(COST, costs, numpy.log(equities))) == pytest.approx(run.ours["equity"], rel=1e-4)
    holding = (run.rounds["arm"] != run.rounds["arm"].shift()).cumsum()
    rewards, sign = run.rounds.groupby(holding)["reward"].sum(), 1 - 2 * (run.rounds["action"] == "short")
    signs = sign.groupby(holding).first()
    assert equities[0] - 1 == pytest.approx(stats.comp(signs * numpy.expm1(signs * rewards)))
