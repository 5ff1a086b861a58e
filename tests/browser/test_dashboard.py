import json
import re
from datetime import UTC, datetime

import pytest
from pages import HOSTILE_NAME, PHONE, all_in_sight, chart, day, fits, lines, price_file
from playwright.sync_api import expect

DROP = """(form, text) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([text], "dropped.csv"));
    form.dispatchEvent(new DragEvent("drop", { dataTransfer }));
}"""


def call(page, method, url, body=None):
    headers = {"Authorization": "Bearer secret"}
    response = page.request.fetch(url, method=method, data=body and json.dumps(body), headers=headers, timeout=120_000)
    assert response.ok, response.text()
    return response.json() if response.body() else None


def trade(page, url, name, closes):
    """A session of one asset that is held in its first and third rounds."""
    call(page, "POST", f"{url}/v1/sessions", {"id": name, "assets": ["A"], "cost": 0.001})
    steps = [{"time": day(bar) + "T00:00:00Z", "prices": [close]} for bar, close in enumerate(closes)]
    for number, step in enumerate(steps[1:]):
        step["played"] = 0 if number in (0, 2) else 1
    call(page, "POST", f"{url}/v1/sessions/{name}/batch", {"steps": steps})


def test_the_demo_runs_pauses_and_fits_a_phone(page, serve):
    url, server = serve("--demo")
    page.set_viewport_size(PHONE)
    page.goto(url)
    expect(page.locator("#curve")).to_contain_text("oracle")
    expect(page.locator("#round")).not_to_have_text(page.locator("#round").inner_text())
    page.get_by_role("button", name="Pause").press("Enter")
    expect(page.locator("#pace")).to_have_text("Run")
    fits(page)
    # The cells are found and measured in one call, since a redraw between two would replace them.
    heights = page.evaluate(
        """() => [...document.querySelectorAll("#figures dd, #predictions .bar > :last-child")]
            .map(cell => cell.offsetHeight / parseFloat(getComputedStyle(cell).lineHeight))"""
    )
    assert 0.9 < min(heights) and max(heights) < 1.1, "a number wraps"
    server.kill()
    expect(page.locator("#offline")).to_contain_text("not answering")


def test_a_missing_session_shows_no_other_signal(page, serve):
    url, _ = serve("--demo")
    page.goto(url)
    expect(page.locator("#signal")).to_be_visible()
    for name in ["nope", "dem"]:
        page.goto(f"{url}/#session={name}")
        expect(page.locator("#missing")).to_contain_text(f"no session called “{name}”")
        expect(page.locator("#signal")).to_be_hidden()


def test_with_a_key_a_session_is_created_and_stepped_and_names_stay_text(page, serve):
    url, _ = serve("--api-key", "secret")
    page.goto(url)
    page.locator("#key input").fill("secret")
    page.keyboard.press("Enter")
    expect(page.locator("#empty")).to_be_visible()
    page.reload()
    page.get_by_role("link", name="Create one").click()
    page.get_by_label("Start from").select_option("paper")
    expect(page.locator("#create [name=assets]:visible")).to_have_count(0)
    page.get_by_label("Start from").select_option("empty")
    page.locator("#create [name=policy]").select_option("sb-etc")
    page.locator("#from-nothing input").fill(f"{HOSTILE_NAME}, y")
    page.locator("#create [name=id]").fill("mine")
    page.keyboard.press("Enter")
    expect(page.locator("#signal")).to_have_text("no bars yet")
    assert "feed" not in call(page, "GET", f"{url}/v1/sessions/mine")
    page.get_by_text("Send a step by hand").click()
    page.get_by_label("It holds").select_option("context")
    for values in ["0.1", "0.1, 0.2"]:
        page.get_by_label("Log returns, with commas").fill(values)
        page.keyboard.press("Enter")
        page.get_by_role("button", name="Send it").click()
        expect(page.locator("#session")).to_contain_text("needs 2" if values == "0.1" else "Signal for round 2")
    for place in ["#trades", "#position", "#prices .legend", "#model"]:
        expect(page.locator(place)).to_contain_text(HOSTILE_NAME)
    assert page.locator("b").count() == 0


def test_a_link_opens_a_long_session_with_its_key(page, serve):
    url, _ = serve("--api-key", "secret", "--demo")
    call(page, "POST", f"{url}/v1/sessions", {"id": "long", "feed": {}})
    call(page, "POST", f"{url}/v1/sessions/long/advance", {"rounds": 20_000})
    page.goto(f"{url}/#key=wrong")
    expect(page.locator("#offline")).to_contain_text("does not accept this key")
    page.goto(f"{url}/#key=secret&session=long")
    expect(page.locator("#round")).to_contain_text("20,001")
    curve = lines(page, "#curve")["long"]
    assert curve[-1]["x"] == 20_000 and len(curve) < 300
    assert "secret" not in page.url


def test_a_price_session_shows_its_trades_and_follows_its_bars(page, serve):
    url, _ = serve()
    trade(page, url, "one", [100, 110, 120, 90])
    trade(page, url, "two", [100, 95])
    page.goto(f"{url}/#session=one")
    expect(page.locator("#position")).to_contain_text("buy A since 2020-01-03, -25.00% from 120")
    closed = ["buy A", "+10.00%", "20 bp", "100%", "2020-01-01", "100", "2020-01-02", "110"]
    expect(page.locator("#trades tbody tr").last.locator("td")).to_have_text(closed)
    drawn = lines(page, "#prices")
    assert [[point["y"] for point in drawn[name]] for name in ["buy", "exit"]] == [[100, 120], [110]]
    equity = call(page, "GET", f"{url}/v1/sessions/one")["account"]["equity"]
    expect(page.locator("#figures")).to_contain_text(f"{equity - 1:.2%}")

    page.get_by_label("Overlay a session").fill("two")
    page.keyboard.press("Enter")
    expect(page.locator("#curve .legend")).to_contain_text("two")
    assert lines(page, "#curve")["two"][-1]["y"] == pytest.approx(0.95 / 1.001)
    assert "Jan" in chart(page, "#curve", "chart.scales.x.ticks.map(tick => tick.label).join()")

    call(page, "POST", f"{url}/v1/sessions/one/bars", {"time": day(4) + "T00:00:00Z", "close": 91})
    expect(page.locator("#round")).to_have_text("Signal for round 5")


def test_steps_rewinds_and_deletes_are_confirmed_and_a_price_session_takes_only_prices(page, serve):
    url, _ = serve()
    trade(page, url, "one", [100, 110, 120, 90])
    page.goto(f"{url}/#session=one")
    page.get_by_text("Send a step by hand").click()
    expect(page.get_by_label("It holds")).to_be_hidden()
    page.get_by_label("Closes, with commas").fill("95")
    for answer in ["Cancel", "Send it"]:
        assert call(page, "GET", f"{url}/v1/sessions/one")["rounds"] == 3
        page.get_by_role("button", name="Send step").click()
        page.locator("#confirm").get_by_role("button", name=answer).click()
    expect(page.locator("#round")).to_have_text("Signal for round 5")
    assert call(page, "GET", f"{url}/v1/sessions/one/steps?after=3")["steps"][0]["prices"] == [95]

    page.get_by_text("Change the fee").click()
    page.get_by_label("Cost per side, such as").fill("0.25%")
    page.keyboard.press("Enter")
    expect(page.locator("#figures")).to_contain_text("25 bp")

    page.get_by_text("Undo the last rounds").click()
    page.get_by_label("Last round to keep").fill("2")
    page.keyboard.press("Enter")
    expect(page.locator("#question")).to_contain_text("Undo the last 2 rounds of one?")
    page.get_by_role("button", name="Undo them").click()
    expect(page.locator("#round")).to_have_text("Signal for round 3")

    page.get_by_text("Delete the session").click()
    for answer in ["Cancel", "Delete it"]:
        assert call(page, "GET", f"{url}/v1/sessions/one")["rounds"] == 2
        page.get_by_role("button", name="Delete", exact=True).click()
        page.locator("#confirm").get_by_role("button", name=answer).click()
    expect(page.locator("#empty")).to_be_visible()


def test_the_overview_pages_searches_and_follows(page, serve):
    url, _ = serve()
    for number in range(55):
        call(page, "POST", f"{url}/v1/sessions", {"id": f"bot-{number:02}"})
    trade(page, url, "real", [100, 110])
    page.set_viewport_size(PHONE)
    page.goto(url)
    rows = page.locator("#glances tbody tr")
    expect(rows).to_have_count(50)
    page.locator("#next-page").click()
    expect(rows).to_have_count(6)
    expect(rows.last).to_contain_text(re.compile(r"real.*\+9\.89%\d+ years ago"))
    fits(page)
    page.get_by_label("Name starts with").fill("bot-1")
    expect(rows.locator("a")).to_have_text([f"bot-1{digit}" for digit in range(10)])
    page.get_by_label("Name starts with").fill("real")
    expect(rows).to_have_count(1)
    call(page, "POST", f"{url}/v1/sessions/real/bars", {"time": day(2) + "T00:00:00Z", "close": 1100})
    expect(rows).to_contain_text("suspect jump")


def test_a_sort_reaches_every_page_of_the_overview(page, serve):
    url, _ = serve()
    for number in range(205):
        call(page, "POST", f"{url}/v1/sessions", {"id": f"bot-{number:03}"})
    trade(page, url, "zebra", [100, 110])
    page.goto(url)
    rows = page.locator("#glances tbody tr")
    expect(rows.first).to_contain_text("bot-000")
    page.locator("#glances").get_by_role("button", name="return").click()
    expect(rows.first).to_contain_text("zebra")
    expect(page.locator("#glances .pager")).to_contain_text("1 to 50 of 206")
    trade(page, url, "yak", [100, 120])
    expect(rows.first).to_contain_text("yak")


def portfolio(page, url):
    """A portfolio that has traded 150 days of three assets."""
    assets = [HOSTILE_NAME, "B B", "C"]
    call(page, "POST", f"{url}/v1/sessions", {"id": "mix", "assets": assets, "portfolio": {}, "short": True})
    rows = [line.split(",") for line in price_file(assets, 151).splitlines()[1:]]
    steps = [{"time": time, "prices": [float(close) for close in closes]} for time, *closes in rows]
    call(page, "POST", f"{url}/v1/sessions/mix/batch", {"steps": steps})
    page.goto(f"{url}/#session=mix")
    return lambda part="": call(page, "GET", f"{url}/v1/sessions/mix{part}")


def test_a_portfolio_shows_its_weights_orders_and_profits_and_a_phone_hides_nothing(page, serve):
    page.set_viewport_size(PHONE)
    read = portfolio(page, serve()[0])
    session, profits = read(), read("/recent")["profit_by_asset"]
    assert session["signal"]["orders"] and sum(profits.values()) == pytest.approx(session["account"]["equity"] - 1)
    expect(page.locator("#orders li")).to_have_count(len(session["signal"]["orders"]))
    expect(page.locator("#weights-now .bar")).to_have_count(len(session["signal"]["weights"]))
    expect(page.locator("#profits")).to_contain_text(f"C{profits['C']:+.2%}")
    page.get_by_label("Bars shown").select_option("50")
    expect(page.locator("#profits-title")).to_contain_text("last 50 bars")
    last_fills = read("/steps?after=148")["steps"][0]
    assert len(lines(page, "#weights")["C"]) == 50 and last_fills["round"] == 149
    assert lines(page, "#weights")["C"][-2] == pytest.approx(last_fills["weights"].get("C", 0))
    fits(page)
    assert all_in_sight(page.locator("#trades tbody td")) and all_in_sight(page.locator("#holdings tbody td"))
    assert page.locator("b").count() == 0


def test_holdings_are_corrected_and_assets_edited(page, serve):
    read = portfolio(page, serve()[0])
    advised = read()["signal"]["weights"]
    page.get_by_text("Correct the holdings").click()
    box = page.get_by_label("Holdings", exact=True)
    expect(box).to_have_value(re.compile(HOSTILE_NAME))
    kept = box.input_value().splitlines()[0]
    box.fill("C")
    page.get_by_role("button", name="Save holdings").click()
    expect(page.locator("#correct .error")).to_contain_text("“C” is not an asset and its weight")
    box.fill(f"{kept}\nB B -12.5% at 101\n")
    page.get_by_role("button", name="Save holdings").click()
    page.get_by_role("button", name="Record it").click()
    expect(box).to_be_hidden()
    assert read()["holdings"] == pytest.approx({HOSTILE_NAME: advised[HOSTILE_NAME], "B B": -0.125}, abs=1e-12)

    page.get_by_text("Add, remove or rename assets").click()
    for label, text in {"Assets to add": "D, E", "Assets to remove": "B B", "Asset to rename": "C"}.items():
        page.get_by_label(label).fill(text)
    page.get_by_label("Its new name").fill("Z")
    page.keyboard.press("Enter")
    page.get_by_role("button", name="Remove and save").click()
    expect(page.locator("#asset option")).to_have_text([HOSTILE_NAME, "Z", "D", "E"])

    page.get_by_text("Pause or resume trading").click()
    page.locator("#pause-trading").click()
    page.locator("#accept").click()
    expect(page.locator("#paused")).to_be_visible()
    page.get_by_text("Keep only recent history").click()
    page.locator("#history input").fill("20")
    page.keyboard.press("Enter")
    page.get_by_role("button", name="Save it").click()
    expect(page.locator("#history input")).to_have_attribute("placeholder", "20")


def test_a_silent_feed_is_a_banner_until_a_bar_comes(page, serve):
    url, _ = serve()
    portfolio(page, url)
    expect(page.locator("#silent")).to_contain_text("The feed is silent")
    expect(page.locator("#silent")).to_be_in_viewport()
    expect(page.locator("#warnings")).not_to_contain_text("The feed is silent")
    now = datetime.now(UTC).isoformat()
    call(page, "POST", f"{url}/v1/sessions/mix/steps", {"time": now, "prices": [100, 100, 100]})
    expect(page.locator("#silent")).to_be_hidden()


def test_both_forms_have_the_settings_that_a_warning_advises(page, serve):
    url, _ = serve()
    page.goto(f"{url}/#backtest")
    form, report = page.locator("#run"), page.frame_locator("#report")
    form.evaluate(DROP, price_file(["A", "B"], 200))
    expect(report.locator("body")).to_contain_text("swamps the data")
    for section in ["More settings", "Benchmark"]:
        form.locator("summary", has_text=section).click()
    form.get_by_label("Standardize").check()
    form.get_by_label("Benchmark asset").fill("B")
    page.get_by_role("button", name="Run backtest").click()
    expect(report.locator("#figures")).to_contain_text("against B")
    expect(report.locator("body")).not_to_contain_text("swamps the data")

    page.goto(f"{url}/#new")
    form = page.locator("#create")
    form.evaluate(DROP, price_file(["A", "B"], 60))
    form.get_by_text("More settings").click()
    form.locator("[name=policy]").select_option("sb-etc")
    for name, text in {"id": "set", "lambda": "0.002", "keep_rounds": "500", "cost": "7bp"}.items():
        form.locator(f"[name={name}]").fill(text)
    page.keyboard.press("Enter")
    expect(page.locator("#name")).to_have_text("set")
    made = call(page, "GET", f"{url}/v1/sessions/set")
    assert (made["lambda"], made["keep_rounds"], made["cost"]) == (0.002, 500, 0.0007)


def test_dropped_files_warm_up_a_session_but_never_a_live_one(page, serve):
    url, _ = serve()
    features = {"name": "side.csv", "mimeType": "text/csv", "buffer": price_file([HOSTILE_NAME], 60).encode()}

    def create():
        page.goto(f"{url}/#new")
        page.locator("#create").evaluate(DROP, price_file(["A", "B"], 60))
        page.locator("#create [name=features]").set_input_files(features)
        page.locator("#create [name=id]").fill("warm")
        page.keyboard.press("Enter")

    create()
    expect(page.locator("#last-bar")).to_contain_text("59 rounds, 59 of them warm-up")
    expect(page.locator("#model")).to_contain_text(HOSTILE_NAME)
    assert call(page, "GET", f"{url}/v1/sessions/warm")["totals"]["sides_traded"] == 0
    call(page, "POST", f"{url}/v1/sessions/warm/steps", {"time": day(60) + "T00:00:00Z", "prices": [100, 100]})
    expect(page.locator("#curve")).to_be_visible()
    assert len(lines(page, "#curve")["warm"]) == 2, "the curve starts where the warm-up ends"
    create()
    expect(page.locator("#create .error")).to_contain_text("warm exists")


def test_the_inbox_and_the_webhook_are_set_and_removed(page, serve):
    url, _ = serve("--webhook-allow", "127.0.0.1:1")
    trade(page, url, "one", [100])
    page.goto(f"{url}/#session=one")
    page.get_by_text("Inbox for TradingView alerts").click()
    page.get_by_role("button", name="Make an inbox").click()
    expect(page.locator("#inbox-state")).to_have_text("on")
    alert = page.locator("#alert-text").inner_text()
    for name, value in {"ticker": "A", "time": day(1) + "T00:00:00Z", "close": "101"}.items():
        alert = alert.replace("{{" + name + "}}", value)
    assert page.request.post(page.locator("#inbox-url").inner_text(), data=alert).ok
    expect(page.locator("#round")).to_have_text("Signal for round 2")
    page.get_by_role("button", name="Revoke", exact=True).click()
    page.get_by_role("button", name="Revoke it").click()
    expect(page.locator("#inbox-state")).to_have_text("off")

    page.get_by_text("Webhook for changed signals").click()
    page.get_by_role("button", name="Make a secret").click()
    page.locator("#webhook [name=url]").fill(f"{url}/hook")
    page.keyboard.press("Enter")
    expect(page.locator("#webhook .error")).to_contain_text("webhook-allow")
    page.locator("#webhook [name=url]").fill("http://127.0.0.1:1/hook")
    page.keyboard.press("Enter")
    expect(page.locator("#webhook-status")).to_contain_text("It posts to http://127.0.0.1:1")
    page.get_by_role("button", name="Remove", exact=True).click()
    page.get_by_role("button", name="Remove it").click()
    expect(page.locator("#webhook-state")).to_have_text("off")


def test_a_refusal_clears_the_last_report_and_points_at_the_field_to_fill(page, serve):
    url, _ = serve()
    page.goto(f"{url}/#backtest")
    form, report = page.locator("#run"), page.frame_locator("#report")
    form.evaluate(DROP, "date,close\n2024-01-01,1\n2024-01-02,2\n")
    expect(report.locator("body")).to_contain_text("no-edge")
    form.evaluate(DROP, "date,close\n2024-01-01,1\n2024-01-02,oops\n")
    expect(form.locator(".error")).to_contain_text("dropped.csv: line 3")
    expect(page.locator("#report")).to_have_count(0)
    expect(page.locator("#progress")).to_be_hidden()
    form.evaluate(DROP, "date,close\n01/02/2024,1\n02/03/2024,2\n")
    expect(form.locator(".error")).to_contain_text("give “Date order”")
    form.get_by_label("Date order").select_option("dmy")
    page.get_by_role("button", name="Run backtest").click()
    expect(report.locator("header")).to_contain_text("from 2024-02-01 to 2024-03-02")


def test_an_upload_with_options_gives_a_sandboxed_report_and_the_explorer_loads(page, serve):
    url, _ = serve()
    page.goto(f"{url}/#backtest")
    form = page.locator("#run")
    upload = {"name": "p.csv", "mimeType": "text/csv", "buffer": price_file([HOSTILE_NAME, "B"], 200).encode()}
    form.locator("[name=prices]").set_input_files(upload)
    for section in ["Reading the files", "Trading"]:
        form.get_by_text(section).click()
    for name, value in {"from": "2020-02", "to": "2020-06", "volatility": "0.1", "trials": "7"}.items():
        form.locator(f"[name={name}]").fill(value)
    for name, value in {"policy": "adaptive", "join": "any", "decimal": "point"}.items():
        form.locator(f"[name={name}]").select_option(value)
    form.get_by_label("Allow shorts").check()
    with page.expect_response(re.compile("/report$")) as served:
        page.get_by_role("button", name="Run backtest").click()
    report = page.frame_locator("#report")
    for text in [f"hold {HOSTILE_NAME}", "2020-02-01 to 2020-06-30", "7 trials", "with its size", "A short holds"]:
        expect(report.locator("body")).to_contain_text(text)
    expect(report.locator("#equity canvas")).to_be_visible()
    assert report.locator("body").evaluate("() => origin") == "null"
    with page.expect_download() as download:
        page.get_by_role("link", name="Download the report").click()
    assert download.value.path().read_text().count("<h1>Backtest of") == 1
    page.get_by_role("link", name="API").click()
    expect(page.get_by_text("Create a session")).to_be_visible()
    page.goto(served.value.url)
    expect(page.locator("#equity canvas")).to_be_visible()
    assert page.evaluate("origin") == "null"
