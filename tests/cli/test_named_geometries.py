from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose


@pytest.mark.parametrize(
    ("metric", "domain", "objective", "x0", "expected"),
    [
        ("entropy", "simplex:2", "‖w - [1, 2]‖²", "1,1", [0.5, 1.5]),
        ("entropy", "simplex(axis=1)", "w[0][0] - w[1][2]^2 + w[0][1]", "[[.2,.3,.5],[.2,.3,.5]]",
         [0, 0, 1, 0, 0, 1]),
        ("euclidean", "affine:[1,2],5", "‖w‖²", "5,0", [1, 2]),
        ("euclidean", "affine([1,1], 1, within=box(0,.7))", "w2", ".5,.5", [0.7, 0.3]),
        ("euclidean", "sphere", "-[3,4]'w", "1,0", [0.6, 0.8]),
        ("euclidean", "stiefel", "-trace([[0,2],[3,0],[0,0]]' w)", "[[0,1],[.6,0],[.8,0]]",
         [0, 1, 1, 0, 0, 0]),
        ("product(entropy, diag(cosh(w)))", "product(simplex^2, reals)", "‖w - [1,.5,3]‖²",
         ".5,.5,0", [0.75, 0.25, 3]),
    ],
)  # fmt: skip
def test_a_named_domain_holds_the_minimizer(cli, metric, domain, objective, x0, expected):
    outcome = cli(
        f'run --metric "{metric}" --domain "{domain}" --objective "{objective}" --x0 {x0} --json'
    )
    assert outcome.status == 0
    assert_allclose(np.hstack(outcome.json["x"]), expected, atol=1e-4)


@pytest.mark.parametrize(
    ("metric", "solved"),
    [
        ("inverse(diag(w))", [1, 2]),
        ("InverseMetric:model.py:H", [1, 2]),
        ("damped(diag(w), 2)", [1 / 3, 1 / 4]),
        ("damped(model.py:H, damping=2)", [1 / 3, 1 / 4]),
        ("pseudo-inverse([[1,1],[1,1]])", [0.5, 0.5]),
        ("pullback(w^2)", [1 / 4, 1 / 16]),
        ("pullback(w^2, mahalanobis([[2,0],[0,1]]))", [1 / 8, 1 / 16]),
        ("damped(pullback([w1]), 1)", [0.5, 1]),
        ("induced(u^2, [1,1])", [4, 8]),
    ],
)
def test_a_built_metric_gives_its_natural_gradient(cli, metric, solved):
    Path("model.py").write_text("import numpy as np\nH = lambda w: np.diag(w)\n")
    outcome = cli(
        f"run --metric '{metric}' --objective 'sum(w)' --x0 1,2 --method ngd --step 0.1 "
        "--maxiter 1 --json"
    )
    assert_allclose(outcome.json["x"], [1, 2] - 0.1 * np.array(solved))


def test_an_induced_metric_brings_its_start(cli):
    outcome = cli("run --metric 'induced(u^2, [2,3])' --objective 'sum(w)' --maxiter 0 --json")
    assert_allclose(outcome.json["x"], [4, 9])


def test_a_tree_from_a_file_is_a_start(cli):
    Path("model.py").write_text(
        "import geomirror as gm\nmetric = gm.GaussianFisher()\nx0 = ([0.0], [[1.0]])\n"
    )
    outcome = cli(
        "run --metric model.py:metric --x0 model.py:x0 --vars m,v --json "
        "--objective '(m - 1)^2 + v - 2 log(v)'"
    )
    assert_allclose([outcome.json["x"][0][0], outcome.json["x"][1][0][0]], [1, 2], rtol=1e-5)


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        ("entropy --domain simplex:axis=1 --dim 2x3", 0),
        ("'diag(1/w)' --domain 'product(simplex^2, orthant)'", 0),
        ("'diag(1, 2)/w2^2' --domain 'product(reals, orthant)' --points 0,1", 1),
        ("'damped([[1 + w2^2, 0], [0, 1]], 1)'", 1),
        ("'I + w w^T' --points model.py:rows", 1),
        ("'I + w w^T' --domain model.py:pair --points model.py:pairs", 1),
    ],
)
def test_check_takes_the_same_names(cli, arguments, status):
    Path("model.py").write_text(
        "import geomirror as gm\nrows = ([0, 1], [2, 3])\n"
        "pair, pairs = gm.Product((gm.Reals(), gm.Orthant())), [([0], [1]), ([2], [3])]\n"
    )
    assert cli(f"check {arguments}").status == status


def test_midpoint_takes_the_settings_of_its_method(cli):
    outcome = cli(
        "run --metric euclidean --objective w1^2/2 --x0 1 --method midpoint:ngd --step .1 "
        "--maxiter 1 --json"
    )
    assert_allclose(outcome.json["x"], [1 - 0.1 + 0.1**2 / 2])


def test_cubic_newton_takes_its_constant(cli):
    outcome = cli(
        "run --metric euclidean --objective 'sum(cosh(w - 1))' --x0 0,2 --method cubic-newton "
        "--lipschitz 2 --beta-max 6 --json"
    )
    assert "lipschitz=2.0, beta_max=6.0" in outcome.json["method"]
    assert_allclose(outcome.json["x"], [1, 1], atol=1e-4)


def test_compare_takes_midpoints_and_accelerated_methods(cli):
    found = cli(
        "compare --metric euclidean --objective w1^2/2 --x0 1 --steps .04,.02,.01,.005 --json "
        "--methods 'ngd, midpoint(ngd), nesterov'"
    ).json
    assert list(found["orders"]) == ["NaturalGradient", "Midpoint(NaturalGradient)", "Nesterov"]
    assert_allclose(list(found["orders"].values()), [1, 2, 0.5], atol=0.15)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("run --objective w1 --metric euclidean", "--x0 is missing"),
        ("run --objective w1 --x0 1", "--metric is missing"),
        ("compare --metric paraboloid", "--objective and --x0 are missing"),
        ("run --objective linear --method midpoint:md", "--step is missing"),
        ("run --objective linear --method cubic-newton", "--lipschitz is missing"),
        ("run --objective linear --method midpoint", "midpoint:mirrorless"),
        ("compare --methods quasi-newton", "no step size"),
        ("check fubini-study --dim 2", "model.py:metric"),
        ("check damped:paraboloid --dim 2", "damped:METRIC,DAMPING"),
        ("check entropy --domain simplex:sum=2 --dim 2", "simplex:[TOTAL,AXIS]"),
        ("check 'product(entropy, burg)' --dim 2", "as many parts"),
        ("check euclidean --domain 'product(reals, orthant)' --points 1,2,3", "its length"),
        ("check euclidean --dim two", "a shape such as"),
    ],
)
def test_what_is_missing_is_named(cli, line, words):
    outcome = cli(line)
    assert (outcome.status, outcome.out) == (2, "")
    assert words in outcome.err
