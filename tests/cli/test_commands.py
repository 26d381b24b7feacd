import subprocess
import sys
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

from geomirror.cli.names import PROBLEMS
from geomirror.problems import Quadratic

BOWL = '--objective "(w[0] - 1)^2 + w[1]^2"'


def test_compare_runs_its_example_as_a_module():
    command = [sys.executable, "-m", "geomirror", "compare"]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert ["order", "1.01", "1.01"] in [line.split() for line in output.splitlines()]


def test_compare_reads_a_file_and_saves_a_plot(cli):
    Path("model.py").write_text("print('loading')\ndef loss(w):\n    return 9 * w[0]\n")
    outcome = cli(
        "compare --metric entropy --domain simplex --objective model.py:loss --x0 .2,.3,.5 "
        "--steps 1,.1,.05 --plot out.png --json"
    )
    assert outcome.status == 0
    assert outcome.json["steps"] == [1, 0.1, 0.05]
    assert outcome.json["errors"]["NaturalGradient"][0] is None
    assert outcome.json["orders"]["MirrorDescent"] is None
    assert Path("out.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "status", "verdict"),
    [
        ('"I + outer(w, w)" --dim 3', 1, "not_hessian"),
        ('"(1 + w@w) I + 2wwᵀ" --dim 2', 0, "hessian"),
        ('"[[1/w2^2, 0], [0, 2/w2^2]]" --points 0,1', 1, "not_hessian"),
        ('"diag(1/w)" --dim 3 --domain simplex', 0, "hessian"),
        ("paraboloid --dim 2", 1, "not_hessian"),
        ("pnorm:1.5", 0, "hessian"),
        ("noisy.py:tensor --dim 2", 3, "inconclusive"),
    ],
)
def test_check_exits_with_its_verdict(cli, arguments, status, verdict):
    Path("noisy.py").write_text(
        "import numpy as np\nrng = np.random.default_rng(0)\n"
        "tensor = lambda w: np.diag(1 + 0.01 * rng.random(2))\n"
    )
    outcome = cli(f"check {arguments} --json")
    assert (outcome.status, outcome.json["verdict"]) == (status, verdict)


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("--metric paraboloid --x0 3,1 --method mirrorless", [1, 0]),
        ("--metric paraboloid --x0 -1,2 --method NaturalGradient --step 0.2", [1, 0]),
        ("--metric paraboloid --x0=-1,2 --method ngd", [1, 0]),
        ("--metric 'mahalanobis:[[2,1],[1,2]]' --x0 '[−1, 2]'", [1, 0]),
        ("--metric 'pnorm(2)' --x0 '(1/2, 2)'", [1, 0]),
        ("--metric euclidean --domain box:-1,0.5 --x0 '0 0.3'", [0.5, 0]),
        ("--metric euclidean --domain ball:0.25 --x0 0,0.1", [0.25, 0]),
        ("--potential 'sum(cosh(w))' --x0 3,1 --method mirror-descent", [1, 0]),
    ],
)
def test_run_finds_the_minimizer(cli, arguments, expected):
    outcome = cli(f"run {BOWL} {arguments} --json")
    assert outcome.status == 0
    assert_allclose(outcome.json["x"], expected, atol=1e-3 if "ball" in arguments else 1e-6)


def test_run_exits_1_unless_it_converged(cli):
    outcome = cli(f"run --metric paraboloid {BOWL} --x0 3,1 --maxiter 2")
    assert outcome.status == 1
    assert "MAXITER" in outcome.out


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("", "required"),
        ("compare --metric paraboloid", "all of"),
        ("compare --plot nowhere/out.png", "folder"),
        ("check 'I + wwᵀ'", "--dim"),
        ("check '1/w' --dim 2", "diag("),
        ("check parabloid --dim 2", "paraboloid"),
        ("check entropy --dim 2", "--domain"),
        ("check paraboloid --dim 2 --domain simplex", "but the problem is on Simplex"),
        ("check paraboloid --dim 1000000000", "fewer dimensions"),
        ("check euclidean --dim 2 --domain ball:-1", "radius is -1.0;"),
        ("check missing.py:H --dim 2", "no file"),
        ("check model.py:H --dim 2", "It defines broken"),
        ("check model.py:broken --dim 2", "model.py, line 2: NameError"),
        (f"run --metric paraboloid {BOWL} --x0 3,a", "column"),
        (f"run --metric paraboloid {BOWL} --x0 3", "out of range"),
        (f"run --metric paraboloid {BOWL} --x0 3,1 --method md", "dual"),
        (f"run --metric paraboloid {BOWL} --x0 3,1 --method ngd --rtol 1e-3", "no setting"),
        (f"run --metric paraboloid {BOWL} --x0 3,1 --method ngd --step -1", "positive"),
        (f"run --metric entropy --domain simplex {BOWL} --x0 3,1", "sum to 4"),
        (f"run --metric euclidean --domain box {BOWL} --x0 3,1", "box:LOWER,UPPER"),
    ],
)
def test_bad_input_exits_2_with_one_message(cli, line, words):
    Path("model.py").write_text("def broken(w):\n    return undefined\n")
    outcome = cli(line)
    assert (outcome.status, outcome.out) == (2, "")
    assert outcome.err.startswith("geomirror: ")
    assert words in outcome.err


@pytest.mark.parametrize("name", [name for name in PROBLEMS if name != "norm"])
def test_a_named_problem_needs_no_other_option(cli, name):
    outcome = cli(f"run --objective {name} --dim 12 --json")
    assert (outcome.status, len(outcome.json["x"])) == (0, 12)


@pytest.mark.parametrize(
    ("arguments", "shown"),
    [
        ("--method amd --r 4 --restart 30 --regularizer smoothed-entropy:0.1", "restart=30"),
        ("--method adaptive-averaging --beta 4 --beta-max 6", "gamma=24"),
        ("--method nesterov --metric euclidean --restart speed", "Nesterov"),
    ],
)
def test_the_accelerated_methods_take_their_settings(cli, arguments, shown):
    outcome = cli(f"run --objective quadratic --seed 3 {arguments} --json")
    assert shown in outcome.json["method"]
    assert Quadratic.random(3, 3).fun(outcome.json["x"]) <= 1e-6  # the gap bounds f − f*


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("--metric euclidean --objective '‖w − [3, 0.2]‖²/2' --x0 1,1 --l1 1", [2, 0]),
        (
            "--metric log-barrier --domain 'polytope:[[1,1],[-1,0],[0,-1]],[1,0,0]' "
            "--objective '-w1' --x0 .2,.2",
            [1, 0],
        ),
        (
            "--metric log-det --objective 'trace([[2,1],[1,1]] w) - log(det(w))' "
            "--x0 [[1,0],[0,1]]",
            [[1, -1], [-1, 2]],
        ),
        (
            "--metric von-neumann --domain unit-trace --objective 'w[0][1]' --x0 [[.5,0],[0,.5]]",
            [[0.5, -0.5], [-0.5, 0.5]],
        ),
    ],
)
def test_penalties_polytopes_and_matrices(cli, arguments, expected):
    outcome = cli(f"run {arguments} --json")
    assert outcome.status == 0
    assert_allclose(outcome.json["x"], expected, atol=1e-5)
