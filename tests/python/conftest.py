import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sbetc

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture(scope="session", autouse=True)
def binary():
    path = Path(os.environ.get("SBETC_BIN", ROOT / "target/debug/sbetc")).resolve()
    assert path.is_file(), f"{path} is missing: run cargo build, or set SBETC_BIN"
    for name in [name for name in os.environ if name.startswith("SBETC_")]:
        del os.environ[name]
    os.environ["SBETC_BIN"] = str(path)
    return path


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture
def client():
    with sbetc.serve() as server:
        yield server.client


@pytest.fixture
def prices():
    """600 daily closes of three assets whose returns persist, so that a learner has reason to trade."""
    shocks = np.random.default_rng(1).normal(0, 0.01, (600, 3))
    returns = pd.DataFrame(shocks).ewm(alpha=0.4, adjust=False).mean().to_numpy() / 0.4
    return pd.DataFrame(
        100 * np.exp(returns.cumsum(axis=0)), pd.bdate_range("2020-01-01", periods=600), ["B", "A", "C"]
    )
