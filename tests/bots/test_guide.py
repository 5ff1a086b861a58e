"""The commands of the README and the guide run as written, except that the service takes a free port."""

import json
import os
import re
import signal
import socket
import subprocess
import sys
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace
from urllib.request import Request, urlopen

import pytest

from sbetc_client import Client

GUIDE_ADDRESS = "127.0.0.1:8080"

# The image is the binary with these two variables set; tests/deploy runs the real one.
DOCKER = """#!/bin/sh
[ "$1" = build ] && exec test -f "$4/Dockerfile"
shift
while [ "$1" != sbetc ]; do
    case $1 in
        -d) shift ;;
        -p) address=${2%:*}; shift 2 ;;
        -e) passed="$passed $2=$(printenv "$2")"; shift 2 ;;
        --name | -v) shift 2 ;;
        *) exit 125 ;;
    esac
done
env -i PATH="$PATH" SBETC_LISTEN="$address" SBETC_STORE=volume.db $passed "$@" > container.log 2>&1 &
echo $! > container.pid
"""


@pytest.fixture
def blocks(root):
    """The fenced blocks of the section under a heading."""

    def blocks(heading, language="sh"):
        level = heading.split()[0]
        section = (root / "docs/guide.md").read_text().split(f"\n{heading}\n")[1].split(f"\n{level} ")[0]
        return re.findall(f"```{language}\n(.*?)```", section, re.DOTALL)

    return blocks


@pytest.fixture
def checkout(binary, root, tmp_path, monkeypatch):
    for name in ["examples", "Dockerfile"]:
        (tmp_path / name).symlink_to(root / name)
    (tmp_path / "sbetc").symlink_to(binary)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def shell(script):
    return [
        "sh",
        "-ec",
        script.replace(f"http://{GUIDE_ADDRESS}", Client().url).replace(GUIDE_ADDRESS, Client().url[7:]),
    ]


def run(script):
    return subprocess.check_output(shell(script), text=True)


@pytest.fixture
def container(checkout, blocks, monkeypatch):
    (checkout / "docker").write_text(DOCKER)
    (checkout / "docker").chmod(0o755)
    with socket.create_server(("127.0.0.1", 0)) as free:
        monkeypatch.setenv("SBETC_URL", f"http://127.0.0.1:{free.getsockname()[1]}")
    try:
        output = run(blocks("## From Docker")[0] + 'echo " $SBETC_API_KEY"')
        monkeypatch.setenv("SBETC_API_KEY", output.split()[-1])
        yield
    finally:
        os.kill(int((checkout / "container.pid").read_text()), signal.SIGKILL)


def follow_the_readme(readme):
    """Returns what its commands printed, after those that build and start the program."""
    _, by_hand, backtest, going_live = re.findall("```sh\n(.*?)```", readme, re.DOTALL)
    # The tests' own environment may have no pip, so the interpreter that it was made from downloads the prices.
    with_pip = backtest.replace("python3 -m pip", f"{sys.base_prefix}/bin/python3 -m pip")
    since_2010 = backtest.splitlines()[-1] + " --from 2010\n"
    return run(by_hand.replace("localhost:8080", GUIDE_ADDRESS) + with_pip + going_live + since_2010)


def test_the_readme_and_then_the_guide_go_from_prices_to_paper_signals(server, checkout, blocks, root):
    readme = (root / "README.md").read_text()
    printed = follow_the_readme(readme)
    claims = re.findall(r"^\| [^|]+ \| ([\d.]+%) \| ([\d.]+) \| ([\d.]+%) \|$", readme, re.MULTILINE)
    rows = ["adaptive", "equal risk", "equal weights", "benchmark SP500"]
    for row, (yearly, sharpe, fall) in zip(rows, claims, strict=True):
        assert re.search(rf"^{row} +\S+ +\+{yearly} +\S+ +{sharpe} .* {fall}$", printed, re.MULTILINE), printed
    assert re.findall(r"^adaptive: (\S+)$", printed, re.MULTILINE) == ["suspect", "no-edge"]
    assert re.search(r"session stocks: 8312 rounds of adaptive .*\nsignal: hold ", printed)

    commands = blocks("## From a price file")
    commands.remove("sbetc serve\n")

    _, report, warmed, fed, paper, open_signal, looked_after = map(run, commands)

    assert "adaptive: edge" in report and (checkout / "report.html").stat().st_size > 0
    assert "1499 rounds, gross reward 0.000000, net reward 0.000000, 0 sides traded" in warmed
    assert "1799 rounds" in fed
    status = Client().request("GET", "/v1/sessions/paper")
    assert status["rounds"] == 2000 and status["totals"]["sides_traded"] > 0
    assert f"paper log return {status['totals']['net_reward']:+.4f}" in paper
    assert "1990 rounds" in looked_after and json.loads(open_signal) == status["signal"]
    assert json.loads((checkout / "paper.json").read_text()) == Client().request("GET", "/v1/sessions/paper/export")

    backtest = json.loads(run(commands[1].strip() + " --json"))["policies"]["adaptive"]
    replayed = run(commands[4].splitlines()[1] + " --session replayed --replay")
    assert f"paper log return {backtest['net_reward']:+.4f}" in replayed


def test_from_docker_through_ccxt(container, checkout, blocks, binance, start):
    (script,) = blocks("### A crypto exchange, through ccxt")
    *installing, command = script.splitlines()
    # The tests' own environment, which has ccxt, stands in for a new one.
    assert installing == ["python3 -m venv .venv", ".venv/bin/pip install ccxt"]
    (checkout / ".venv").symlink_to(sys.prefix)
    bot = start(*shell(f"exec {command}"))
    assert "exploring" not in bot.wait_for("round 1000:")
    binance.open_candle(1201)
    bot.wait_for("round 1001:")


def test_from_docker_through_tradingview(container, blocks, prices, root):
    heading = "### Any market, through TradingView"
    setting_up, asking = blocks(heading)
    # Pine joins text as Python does, so its functions are all that need stand-ins.
    (message,) = re.findall(r"^message = (.*)$", (root / "docs/connect.md").read_text(), re.MULTILINE)
    pine = {"str": SimpleNamespace(tostring=lambda value, _: str(value)), "format": SimpleNamespace(mintick=None)}
    inbox = Client().url + run(setting_up).split("https://YOUR-HOST")[1].strip()
    for minute, line in enumerate(prices.read_text().splitlines()[1:32]):
        time = datetime(2026, 1, 5, 15, tzinfo=UTC) + timedelta(minutes=minute)
        for ticker, close in zip(["AAPL", "XOM"], line.split(",")[1:], strict=True):
            bar = {"syminfo": SimpleNamespace(ticker=ticker), "time": int(1000 * time.timestamp()), "close": close}
            alert = eval(message, pine | bar)
            urlopen(Request(inbox, alert.encode(), {"Content-Type": "application/json", "Host": "example.com"})).close()
    answer = json.loads(run(asking))
    assert (answer["round"], answer["time"], answer["phase"]) == (31, f"{time:%Y-%m-%dT%H:%M:%SZ}", "exploit")
