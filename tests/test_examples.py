"""Every example runs. Those that claim to match another solver assert it themselves."""

import runpy
import subprocess
import sys
from pathlib import Path

import pytest

EXAMPLES = sorted((Path(__file__).parents[1] / "examples").glob("*.py"))


@pytest.mark.parametrize(
    "path",
    [pytest.param(path, marks=pytest.mark.slow) for path in EXAMPLES],
    ids=lambda path: path.stem,
)
def test_the_example_runs_and_reports(path, tmp_path, monkeypatch, capsys):
    if "geomstats" in path.stem:
        pytest.importorskip("geomstats")
    if "import jax" in path.read_text("utf-8"):
        pytest.importorskip("jax")
        subprocess.run([sys.executable, path], check=True)  # it turns on JAX's double precision
        return
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", [str(path)])
    runpy.run_path(str(path), run_name="__main__")
    assert capsys.readouterr().out.strip()
