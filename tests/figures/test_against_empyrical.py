import json
import os
import subprocess

import empyrical
import numpy
import pandas
import pytest


def test_ratios_agree_with_empyrical(tmp_path):
    binary, prices, signals = os.environ["SBETC_BIN"], tmp_path / "prices.csv", tmp_path / "signals.csv"
    prices.write_bytes(subprocess.check_output([binary, "simulate", "--as-prices", "--scale", "1e-6"]))
    command = [binary, "backtest", "--prices", prices, "--policy", "adaptive", "--signals", signals, "--json"]
    result = json.loads(subprocess.check_output(command))
    logs, ours, per_year = pandas.read_csv(signals)["reward"], result["policies"]["adaptive"], 365.25 * 24 * 60
    assert result["bars_per_year"] == pytest.approx(per_year)
    assert ours["sharpe"] == pytest.approx(empyrical.sharpe_ratio(logs, annualization=per_year))
    assert ours["sortino"] == pytest.approx(empyrical.sortino_ratio(logs, annualization=per_year))
    assert ours["max_drawdown"] == pytest.approx(-empyrical.max_drawdown(numpy.expm1(logs)))
    assert ours["annualised_return"] == pytest.approx(
        empyrical.annual_return(numpy.expm1(logs), annualization=per_year)
    )
