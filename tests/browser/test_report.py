import csv
import json
import re

import pytest
from pages import HOSTILE_NAME, PHONE, all_in_sight, chart, day, fits, lines, price_file
from playwright.sync_api import expect


@pytest.fixture
def report(page, sbetc, tmp_path):
    """Opens the report of a backtest with no network, and gives what the command printed."""

    def run(prices, *flags):
        if prices:
            (tmp_path / "prices.csv").write_text(prices)
            flags = ("--prices", tmp_path / "prices.csv", *flags)
        printed = sbetc("backtest", "--report", tmp_path / "report.html", *flags)
        page.context.set_offline(True)
        page.goto((tmp_path / "report.html").as_uri())
        return printed

    return run


def test_the_verdict_leads_and_charts_hover_and_zoom_together(page, report):
    printed = report(price_file([HOSTILE_NAME, "B"], 400), "--policy", "adaptive", "--cost", "0.0005")
    assert printed.index("adaptive: edge") < printed.index("Sharpe")
    expect(page.locator("main section").first).to_contain_text("adaptive: edge")
    expect(page.locator("#figures")).to_contain_text(f"hold {HOSTILE_NAME}")
    page.locator("#equity select").select_option(f"hold {HOSTILE_NAME}")
    assert page.locator("b").count() == 0

    page.locator("#equity canvas").hover(position={"x": 300, "y": 100})
    page.wait_for_function("() => Chart.getChart(document.querySelector('#equity canvas')).tooltip.body")
    tooltip = chart(page, "#equity", "[...chart.tooltip.title, ...chart.tooltip.body.flatMap(item => item.lines)]")
    assert re.fullmatch(
        rf"2020-\d\d-\d\d adaptive: \+[\d.]+% equal risk: \S+% trend rule: \S+% hold {HOSTILE_NAME}: [+-][\d.]+%",
        " ".join(tooltip),
    )

    span = "chart.scales.x.max - chart.scales.x.min"
    whole = chart(page, "#equity", span)
    page.mouse.down()
    page.locator("#equity canvas").hover(position={"x": 500, "y": 100})
    page.mouse.up()
    assert chart(page, "#drawdown", span) == chart(page, "#equity", span) < whole / 4
    page.locator("#equity").get_by_role("button", name="Reset zoom").click()
    assert chart(page, "#drawdown", span) == whole


def test_trades_are_listed_and_marked_at_their_prices(page, report, tmp_path):
    prices = price_file(["A"], 200)
    report(prices, "--policy", "adaptive", "--short", "--signals", tmp_path / "signals.csv")
    closes = [float(row["A"]) for row in csv.DictReader(prices.splitlines())]
    actions = [row["action"] for row in csv.DictReader((tmp_path / "signals.csv").read_text().splitlines())]
    entries = [bar for bar, action in enumerate(actions) if action not in ("abstain", ["abstain", *actions][bar])]
    drawn = lines(page, ".trades")
    for action in ["buy", "short"]:
        expected = [closes[bar] for bar in entries if actions[bar] == action]
        assert expected and [point["y"] for point in drawn[action]] == pytest.approx(expected)
    expect(page.locator(".trades tbody tr").first).to_contain_text(day(entries[-1]))
    page.get_by_role("button", name="return after fees").click()
    returns = [float(text.strip("%")) for text in page.locator(".trades td:nth-child(2)").all_inner_texts()]
    assert returns == sorted(returns, reverse=True) and len(set(returns)) > 5


def test_twenty_assets_fit_a_phone(page, report):
    page.set_viewport_size(PHONE)
    report(price_file([f"ASSET{number}" for number in range(20)], 120), "--window", "1")
    assert list(lines(page, "#equity")) == ["sb-etc", "adaptive", "equal risk", "trend rule", "equal weights"]
    page.get_by_text("Buy and hold of each asset").click()
    page.locator(".tabs").get_by_role("button", name="sb-etc").click()
    expect(page.get_by_text("Trades of sb-etc")).to_be_visible()
    fits(page)
    assert all_in_sight(page.locator("#policy-0 .trades tbody td"))


def test_a_portfolio_of_500_assets_shows_its_weights_orders_and_profits_in_a_few_lines(page, report, tmp_path):
    names = [HOSTILE_NAME, *(f"A{number}" for number in range(499))]
    flags = ["--portfolio", "--short", "--benchmark", "A7", "--json", "--weights", tmp_path / "weights.csv"]
    score = json.loads(report(price_file(names, 150), *flags))["policies"]["adaptive"]
    assert (tmp_path / "report.html").stat().st_size < 2_000_000
    assert list(lines(page, "#equity")) == ["adaptive", "equal risk", "trend rule", "benchmark A7"]
    assert len(lines(page, "#equity")["adaptive"]) == 150, "the assets' many closes must not thin the account's line"

    advised = [[float(cell) for cell in row[1:]] for row in list(csv.reader((tmp_path / "weights.csv").open()))[1:]]
    weights = lines(page, ".weights")
    assert len(weights) == 10 and list(weights)[-2:] == ["other longs", "other shorts"]
    assert sum(series[-1] for series in weights.values()) == pytest.approx(sum(advised[-2]), abs=1e-5)

    best = max(score["profit_by_asset"], key=score["profit_by_asset"].get)
    expect(page.locator(".profits .bar")).to_have_count(10)
    expect(page.locator(".profits .bar").first).to_have_text(f"{best}{score['profit_by_asset'][best]:+.2%}")
    expect(page.locator(".holdings .pager")).to_contain_text("1 to 10 of 500")
    page.get_by_role("button", name="order due").click()
    expect(page.locator(".holdings tbody tr").first).to_contain_text(re.compile("(buy|sell), from"))
    assert sum(lines(page, ".histogram")["bars"]) == round(149 * score["exposure"])
    page.set_viewport_size(PHONE)
    fits(page)
    assert page.locator("b").count() == 0


def test_a_large_gain_is_a_multiple_on_the_axis_and_in_the_figures(page, report):
    prices = "date,A\n" + "".join(f"{day(bar)},{100 * 1.02**bar * (1 + bar % 2 / 100)}\n" for bar in range(401))
    report(prices, "--policy", "adaptive")
    ticks = chart(page, "#equity", "chart.scales.y.ticks.map(tick => tick.label)")
    assert "×1,000" in ticks and all(tick.startswith("×") for tick in ticks)
    expect(page.locator("#figures")).to_contain_text("hold A×2,755")


def test_a_ruined_account_falls_to_nothing(page, report):
    prices = "date,A\n" + "".join(f"{day(bar)},{100 * 3**bar}\n" for bar in range(12))
    printed = report(prices, "--policy", "ucb", "--short")
    assert "ruined" in printed
    expect(page.locator(".verdict dd").first).to_have_text("ruined")
    assert [point["y"] for point in lines(page, "#equity")["ucb"] if point["y"] is not None][-1] == 0


def test_a_market_report_gives_the_attainable_share_and_hides_a_policy(page, report):
    result = json.loads(report(None, "--runs", "2", "--rounds", "100", "--cost", "0.5", "--json"))
    share = result["policies"]["oracle"]["share_of_attainable"]
    expect(page.locator("tbody tr").first).to_contain_text(f"{share:.2%}")
    assert list(lines(page, "#excess_regret")) == ["oracle", "sb-etc"]
    page.locator("#excess_regret").get_by_role("button", name="ucb").click()
    assert list(lines(page, "#excess_regret")) == ["oracle", "sb-etc", "ucb"]
