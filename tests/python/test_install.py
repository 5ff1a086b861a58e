"""The package as users get it: built and installed afresh, and used away from the checkout."""

import json
import os
import re
import shutil
import subprocess
import sys
import tomllib

import pytest


def run(*command, **options):
    done = subprocess.run([str(part) for part in command], capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, f"{command}\n{done.stdout}\n{done.stderr}"
    return done.stdout


@pytest.fixture
def user(tmp_path, monkeypatch):
    """A new environment, on a machine with no Rust and no sbetc program. It gives the folder of its commands."""
    run(sys.executable, "-m", "venv", tmp_path / "venv")
    (tmp_path / "tools").mkdir()
    for tool in ["git", "sh", "env"]:
        (tmp_path / "tools" / tool).symlink_to(shutil.which(tool))
    monkeypatch.setenv("PATH", str(tmp_path / "tools"))
    monkeypatch.delenv("SBETC_BIN")
    monkeypatch.chdir(tmp_path)
    return tmp_path / "venv/bin"


@pytest.mark.parametrize("source", ["path", "wheel", "git"])
def test_the_client_installs_and_works_with_nothing_else(client, user, root, source):
    target = {"path": root / "python", "git": f"git+file://{root}#subdirectory=python"}.get(source)
    if source == "wheel":
        run(sys.executable, "-m", "build", "--outdir", "dist", root / "python")
        (target,) = (user.parents[1] / "dist").glob("*-py3-none-any.whl")
    run(user / "pip", "install", target)
    assert {package["name"] for package in json.loads(run(user / "pip", "list", "--format=json"))} <= {
        "sbetc",
        "pip",
        "setuptools",
    }
    bot = f"""
import importlib.resources, sbetc
print(sbetc.Client({client.url!r}).session("s", assets=["A", "B"]).send({{"A": 1, "B": 2}}).weights)
print((importlib.resources.files(sbetc) / "py.typed").is_file())
for needs_more in [sbetc.find_program, lambda: sbetc.backtest("prices.csv")]:
    try:
        needs_more()
    except (sbetc.ProgramError, ImportError) as error:
        print(error)
"""
    weights, is_typed, no_program, no_pandas = run(user / "python", "-c", bot).splitlines()
    assert (weights, is_typed) == ("{'A': 1.0}", "True") and "SBETC_BIN" in no_program and "sbetc[pandas]" in no_pandas


def test_the_manuals_wheel_carries_the_program_and_runs_the_tutorial(binary, user, root, tmp_path):
    manual = (root / "docs/python.md").read_text()
    (recipe,) = re.findall(r"^SBETC_WHEEL_PROGRAM=.*$", manual, re.MULTILINE)
    # The tests' program stands in for a release build.
    recipe = recipe.replace("$PWD/target/release/sbetc", str(binary)).replace("python3 ", f"{sys.executable} ")
    run("sh", "-c", f"{recipe} --outdir {tmp_path}/dist", cwd=root)
    (wheel,) = (tmp_path / "dist").glob("*.whl")
    assert "any" not in wheel.name
    run(user / "pip", "install", f"{wheel}[pandas]", "nbclient", "ipykernel", "matplotlib")
    version = tomllib.loads((root / "python/pyproject.toml").read_text())["project"]["version"]
    assert run(user / "sbetc", "--version") == f"sbetc {version}\n"

    shutil.copy(root / "examples/tutorial.ipynb", tmp_path)
    run(user / "jupyter-execute", "--inplace", "tutorial.ipynb", env=os.environ | {"HOME": str(tmp_path)})
    cells = json.loads((tmp_path / "tutorial.ipynb").read_text())["cells"]
    outputs = json.dumps([output for cell in cells for output in cell.get("outputs", [])])
    assert all(text in outputs for text in ["<iframe", "verdict: edge", "image/png", "order: "]), outputs[-2000:]

    (opening, *_) = re.findall(r"```python\n(.*?)```", manual, re.DOTALL)
    (tmp_path / "prices.csv").write_text(run(user / "sbetc", "simulate", "--as-prices", "--rounds", "500"))
    assert "stock" in run(user / "python", "-c", opening)
