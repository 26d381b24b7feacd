"""The formulas that come with a proved yes."""

import pickle

import autograd.numpy as anp
import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose

import geomirror as gm
from geomirror.analysis.hessian import proof, prover
from geomirror.analysis.hessian.check import as_tensor
from geomirror.analysis.hessian.display import formula_text
from geomirror.analysis.hessian.setting import Setting
from geomirror.domains import REALS
from geomirror.metrics.base import enter

from corpus import quartic

slow = pytest.mark.slow
on = lambda domain, tensor: gm.TensorMetric(tensor, domain=domain)
diagonal = lambda h, domain=REALS: on(domain, lambda w: np.diag(h(w)))
W, P = [0.3, 0.4], [0.2, 0.3, 0.5]


def question(metric, w):
    geometry, x = enter(as_tensor(metric), w if isinstance(w, dict) else np.array(w, float))
    return proof._question(geometry, [x], np.inf) | {"known": bool(geometry.why_hessian())}


def potential(metric, w):
    """ψ or None, without the second that the prover's own process takes to start."""
    verdict, *found = prover.answers(question(metric, w))
    assert verdict == ("hessian",)
    return found[0][1] if found else None


def softmax_fisher(w):
    p = np.exp(w) / (1 + np.sum(np.exp(w)))
    return np.diag(p) - np.outer(p, p)


def logistic(w):
    rows = np.array([[1, 2], [3, -1]])
    p = 1 / (1 + np.exp(-rows @ w))
    return rows.T * (p * (1 - p)) @ rows


def radial(first, second):
    return lambda w: first(w @ w) * np.eye(w.size) + second(w @ w) * np.outer(w, w)


def log_det(X):
    return np.kron(np.linalg.inv(X), np.linalg.inv(X))


each = lambda term: " + ".join(term.replace("x_", x) for x in ("w0", "w1"))
ENTROPY = "w0*log(w0) + w1*log(w1) + (1 - w0 - w1)*log(1 - w0 - w1)"
TRIANGLE = gm.Polytope([[-1, 0], [0, -1], [1, 2]], [0, 0, 2])
KNOWN = {
    "hyperbolic": (
        diagonal(lambda w: 1 / np.sqrt(w**2 + 4)),
        W,
        each("x_*asinh(x_/2) - sqrt(x_**2 + 4)"),
    ),
    "huber": (diagonal(lambda w: (1 + w**2) ** -1.5), W, each("sqrt(1 + x_**2)")),
    "cauchy": (diagonal(lambda w: 1 / (1 + w**2)), W, each("x_*atan(x_) - log(1 + x_**2)/2")),
    "sech": (diagonal(lambda w: np.cosh(w) ** -2), W, each("log(cosh(x_))")),
    "tanh": (diagonal(lambda w: 1 - np.tanh(w) ** 2), W, each("log(cosh(x_))")),
    "bell": (diagonal(lambda w: np.exp(-(w**2))), W, each("sqrt(pi)*x_*erf(x_)/2 + exp(-x_**2)/2")),
    "tsallis": (diagonal(lambda w: w**-0.5, gm.Orthant()), W, each("4*x_**(3/2)/3")),
    "negative": (diagonal(lambda w: -1 / w, gm.Box(-1, 0)), [-0.3, -0.4], each("-x_*log(-x_)")),
    "fermi": (
        diagonal(lambda w: 1 / (w - w * w), gm.Box(0, 1)),
        W,
        each("x_*log(x_) + (1 - x_)*log(1 - x_)"),
    ),
    "arcsine": (
        diagonal(lambda w: (1 - w * w) ** -0.5, gm.Box(-1, 1)),
        W,
        each("x_*asin(x_) + sqrt(1 - x_**2)"),
    ),
    "quartic": (quartic, W, "(w0**2 + w1**2)/2 + (w0**2 + w1**2)**2/4"),
    "gaussian": (
        radial(lambda s: np.exp(s / 2), lambda s: np.exp(s / 2)),
        P,
        "exp((w0**2 + w1**2 + w2**2)/2)",
    ),
    "ball": (
        on(gm.Ball(), radial(lambda s: 2 / (1 - s), lambda s: 4 / (1 - s) ** 2)),
        W,
        "-log(1 - w0**2 - w1**2)",
    ),
    "softmax": (softmax_fisher, W, "log(1 + exp(w0) + exp(w1))"),
    "logistic": (logistic, W, "log(1 + exp(w0 + 2*w1)) + log(1 + exp(3*w0 - w1))"),
    "simplex": (diagonal(lambda w: 1 / w, gm.Simplex()), P, ENTROPY),
    "log det": (on(gm.PositiveDefinite(), log_det), [[2, 1], [1, 3]], "-log(w0*w3 - w1**2)"),
    "Entropy": (gm.Entropy(gm.Simplex()), P, ENTROPY),
    "slice": (gm.Entropy(gm.Affine([1, 1, 1], 1, within=gm.Orthant())), P, ENTROPY),
    "Burg": (gm.Burg(gm.Orthant()), W, each("-log(x_)")),
    "Mahalanobis": (gm.Mahalanobis([[2, 1], [1, 3]]), W, "w0**2 + w0*w1 + 3*w1**2/2"),
    "LogBarrier": (gm.LogBarrier(TRIANGLE), W, "-log(w0) - log(w1) - log(2 - w0 - 2*w1)"),
    "product": (
        gm.ProductMetric(
            {"a": gm.Burg(gm.Orthant()), "b": gm.HessianMetric(lambda w: anp.exp(anp.cosh(w[0])))}
        ),
        {"a": np.array([0.3]), "b": np.array([0.4])},
        "-log(w0) + exp(cosh(w1))",
    ),
}
QUICK = {"hyperbolic", "negative", "simplex", "quartic", "Burg", "product"}


@pytest.mark.parametrize("name", [n if n in QUICK else pytest.param(n, marks=slow) for n in KNOWN])
def test_the_potential_is_the_known_one_up_to_an_affine_function(name):
    metric, w, expected = KNOWN[name]
    found, expected = potential(metric, w), sympy.sympify(expected)
    symbols = sorted(expected.free_symbols, key=str)
    assert found.free_symbols == set(symbols)
    rng, sign = np.random.default_rng(0), -1 if name == "negative" else 1
    points = sign * rng.uniform(0.1, 0.4, (12, len(symbols)))
    points += [1, 0, 1] if name == "log det" else 0
    gaps = sympy.lambdify(symbols, found - expected, "scipy")(*points.T) + np.zeros(12)
    affine = np.column_stack([points, np.ones(12)])
    assert_allclose(affine @ np.linalg.lstsq(affine, gaps)[0], gaps, atol=1e-12)


@pytest.mark.parametrize(
    ("text", "analytic"),
    [
        ("x*log(x) + sqrt(1 - x) + asin(x) + erf(x)", True),
        ("log(x - 1)", False),
        ("log(2*x - 1)", False),
        ("atan(1/(2*x - 1))", False),
        ("tan(2*x)", False),
        ("Abs(2*x - 1)", False),
        ("I*x", False),
    ],
)
def test_a_formula_must_be_real_and_smooth_on_the_whole_domain(text, analytic):
    setting = Setting(question(gm.Euclidean(gm.Box(0, 1)), [0.9]))
    assert setting.is_analytic(sympy.sympify(text, {"x": setting.symbols[0]})) == analytic


def test_a_potential_that_does_not_match_its_hessian_is_not_repeated():
    metric = gm.HessianMetric(lambda w: w @ w, hess=lambda w: np.eye(2))
    assert potential(metric, W) == sympy.sympify("w0**2/2 + w1**2/2")


def test_rounded_constants_are_shown_as_decimals():
    assert formula_text(sympy.Rational(np.pi) * sympy.Symbol("w0")) == "3.141592653589793*w0"


@slow
def test_the_report_prints_shows_and_pickles_its_potential():
    report = gm.check_hessian(KNOWN["hyperbolic"][0], 2, prove=True)
    assert report.potential == sympy.sympify(KNOWN["hyperbolic"][2])
    assert f"psi(w) = {report.potential}\n" in str(report)
    assert r"\sqrt{w_{0}^{2} + 4}" in report._repr_html_()
    assert pickle.loads(pickle.dumps(report)).potential == report.potential


@slow
@pytest.mark.parametrize(
    ("metric", "dim"), [(gm.Burg(gm.Orthant()), 1), (diagonal(lambda w: w**-2, gm.Orthant()), 1)]
)
def test_a_verdict_that_needs_no_proof_gains_a_potential(metric, dim):
    assert gm.check_hessian(metric, dim).potential is None
    assert gm.check_hessian(metric, dim, prove=True).potential == sympy.sympify("-log(w0)")


@slow
@pytest.mark.parametrize(
    ("metric", "dim"), [(diagonal(lambda w: np.exp(np.sin(w))), 2), (gm.VonNeumann(), (2, 2))]
)
def test_without_a_formula_the_proved_verdict_stands(metric, dim):
    report = gm.check_hessian(metric, dim, prove=True)
    assert (report.verdict, report.proved, report.potential) == ("hessian", True, None)
    assert "formula for the potential" in report.reason


@slow
def test_a_verdict_outlives_a_search_that_is_cut_short(monkeypatch):
    monkeypatch.setattr(proof, "PATIENCE", 0.0)
    report = gm.check_hessian(logistic, 2, prove=True)
    assert (report.verdict, report.proved, report.potential) == ("hessian", True, None)
