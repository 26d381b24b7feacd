import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

import geomirror as gm

MODEL = """# für η
from {sibling} import CENTER

def loss(w):
    return (w - CENTER) @ (w - CENTER)
"""
RUN = [sys.executable, "-m", "geomirror", "run", "--metric", "paraboloid", "--x0", "3,1"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_a_model_file_as_editors_save_it(cli, encoding, newline):
    folder, sibling = Path("my models: 2"), f"data_{len(encoding)}_{len(newline)}"
    folder.mkdir()
    (folder / f"{sibling}.py").write_text("import numpy\nCENTER = numpy.array([1, -2])\n")
    (folder / "model.py").write_text(MODEL.format(sibling=sibling), encoding, newline=newline)
    outcome = cli(
        f"run --metric paraboloid --x0 3,1 --objective '{folder}/model.py:loss' --output r.npz"
    )
    assert outcome.status == 0
    assert_allclose(gm.load("r.npz").x, [1, -2], atol=1e-6)


def test_an_output_that_cannot_be_written_is_refused_before_the_run(cli):
    outcome = cli("run --objective linear --output missing/r.npz")
    assert (outcome.status, outcome.out) == (2, "")


def test_ctrl_c_saves_the_run_so_far(tmp_path):
    (tmp_path / "model.py").write_text(
        "import signal, time\nsignal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "def loss(w):\n    if w[0] < 2:\n"
        "        print('there', flush=True)\n        time.sleep(60)\n    return w @ w\n"
    )
    command = [
        *RUN,
        "--objective",
        "model.py:loss",
        "--method",
        "ngd",
        "--step",
        "0.1",
        "--output",
        "r.npz",
    ]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        process.send_signal(signal.SIGINT)
    result = gm.load(tmp_path / "r.npz")
    assert (process.returncode, result.status) == (130, gm.Status.STOPPED)
    assert result.x[0] > 2
    assert result.history[-1] == pytest.approx(result.x @ result.x)
    assert len(result.history) == result.nit + 1 > 10


@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
def test_output_survives_a_terminal_that_is_not_utf_8(encoding):
    environment = os.environ | {"PYTHONIOENCODING": encoding}
    done = subprocess.run([*RUN, "--objective", "wᵀw − η"], env=environment, capture_output=True)
    assert done.returncode == 2
    assert b"'eta' has no meaning" in done.stderr
