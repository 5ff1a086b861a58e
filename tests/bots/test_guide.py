import json
import os
import re
import subprocess

import pytest


def test_the_guides_commands_work(server, binary, root, tmp_path, monkeypatch):
    """They run as written, except that the test's server on a free port stands in for `sbetc serve`."""
    (tmp_path / "examples").symlink_to(root / "examples")
    (tmp_path / "sbetc").symlink_to(binary)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    blocks = re.findall(r"```sh\n(.*?)```", (root / "docs/guide.md").read_text(), re.DOTALL)
    blocks.remove("sbetc serve\n")

    def run(script):
        script = script.replace("http://127.0.0.1:8080", server.url)
        return subprocess.check_output(["sh", "-ec", script], cwd=tmp_path, text=True)

    *_, resumed, signal = map(run, blocks)

    assert (tmp_path / "report.html").stat().st_size > 0
    backtest = json.loads(run(next(block for block in blocks if "sbetc backtest" in block).strip() + " --json"))
    assert json.loads(signal)["round"] == backtest["rounds"] + 1
    paper_return = float(re.search(r"paper log return (\S+)", resumed)[1])
    assert paper_return != 0
    assert paper_return == pytest.approx(backtest["policies"]["adaptive"]["net_reward"], abs=1e-4)
