import json
import os
import re
import subprocess

import pytest
from playwright.sync_api import expect, sync_playwright

BINARY = os.environ["SBETC_BIN"]
expect.set_options(timeout=30_000)


@pytest.fixture
def visit():
    servers = []

    def start(*flags):
        command = [BINARY, "serve", "--listen", "127.0.0.1:0", "--store", "memory", *flags]
        servers.append(subprocess.Popen(command, stderr=subprocess.PIPE, text=True))
        page = browser.new_page()
        page.goto(re.search(r"http://\S+", servers[-1].stderr.readline())[0])
        return page, servers[-1]

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path="/usr/bin/chromium")
        yield start
    for server in servers:
        server.kill()
        server.wait()


def test_the_demo_runs_pauses_and_fits_a_phone(visit):
    page, server = visit("--demo")
    page.set_viewport_size({"width": 360, "height": 700})
    expect(page.locator("#legend")).to_contain_text("oracle")
    expect(page.locator("#round")).not_to_have_text(page.locator("#round").inner_text())
    page.get_by_role("button", name="Pause").press("Enter")
    expect(page.locator("#pace")).to_have_text("Run")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    server.kill()
    expect(page.locator("#offline")).to_contain_text("not answering")


def test_with_a_key_a_session_is_created_and_stepped_and_names_stay_text(visit):
    page, _ = visit("--api-key", "secret")
    page.locator("#key input").fill("secret")
    page.keyboard.press("Enter")
    expect(page.locator("#empty")).to_be_visible()
    page.reload()
    expect(page.locator("#empty")).to_be_visible()
    page.locator("#create [name=policy]").select_option("sb-etc")
    page.locator("#create [name=market]").select_option("")
    page.locator("#create [name=assets]").fill("<b>x</b>, y")
    page.get_by_label("Name").fill("mine")
    page.keyboard.press("Enter")
    expect(page.locator("#signal")).to_have_text("buy <b>x</b>")
    assert page.locator("b").count() == 0
    page.get_by_label("Returns").fill("0.1")
    page.keyboard.press("Enter")
    expect(page.locator("#error")).to_contain_text("needs 2")
    page.get_by_label("Returns").fill("0.1, 0.2")
    page.keyboard.press("Enter")
    expect(page.locator("#curl")).to_contain_text('"round":2')


def test_a_link_opens_a_session_of_a_million_rounds_with_its_key(visit):
    page, _ = visit("--api-key", "secret", "--demo")
    for route, body in [("", {"id": "long", "feed": {}}), ("/long/advance", {"rounds": 1_000_000})]:
        request = {"data": json.dumps(body), "headers": {"Authorization": "Bearer secret"}, "timeout": 120_000}
        assert page.request.post(f"{page.url}v1/sessions{route}", **request).ok
    page.goto(f"{page.url}#key=wrong")
    expect(page.locator("#offline")).to_contain_text("does not accept this key")
    page.goto(f"{page.url}#key=secret&session=long")
    expect(page.locator("#round")).to_contain_text("1,000,001")
    expect(page.locator("#curve")).to_contain_text("1M")
    assert page.locator("polyline").first.evaluate("line => line.points.length") < 200
    assert "secret" not in page.url


def test_dropped_files_are_backtested_or_refused(visit):
    page, _ = visit()
    drop = """text => {
        const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File([text], "dropped.csv"));
        document.getElementById("backtest").dispatchEvent(new DragEvent("drop", { dataTransfer }));
    }"""
    page.evaluate(drop, "date,close\n2024-01-01,1\n2024-01-02,oops\n")
    expect(page.locator("#error")).to_contain_text("dropped.csv: line 3")
    page.evaluate(drop, "date,close\n2024-01-01,1\n2024-01-02,2\n")
    expect(page.frame_locator("#report").locator("body")).to_contain_text("no-edge")


def test_an_upload_gives_a_report_and_the_explorer_loads(visit):
    page, _ = visit()
    prices = subprocess.check_output([BINARY, "simulate", "--as-prices", "--scale", "0.001", "--rounds", "300"])
    upload = {"name": "p.csv", "mimeType": "text/csv", "buffer": prices.replace(b"stock1", b"<b>x</b>")}
    page.locator("[name=prices]").set_input_files(upload)
    page.get_by_role("button", name="Run backtest").click()
    expect(page.frame_locator("#report").locator("body")).to_contain_text("hold <b>x</b>")
    page.get_by_role("link", name="API").click()
    expect(page.get_by_text("Create a session")).to_be_visible()
