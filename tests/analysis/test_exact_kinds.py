"""Exact answers to what a metric is, if it is not a Hessian map."""

import pickle

import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose

import geomirror as gm
from geomirror.analysis.hessian import proof
from geomirror.analysis.kinds import prover
from geomirror.analysis.kinds.balls import Ball
from geomirror.analysis.kinds.enclosures import Blurred
from geomirror.domains import REALS
from geomirror.metrics.base import enter

from corpus import quartic
from zoo import paraboloid

slow = pytest.mark.slow
POINTS = np.array([[0.3, 0.4, -0.2, 0.1, 0.6], [0.1, 0.7, 0.3, -0.4, 0.2]])


def question(tensor, points, domain=REALS):
    points = np.array(points, dtype=float)
    geometry = enter(gm.TensorMetric(tensor, domain=domain), points[0])[0]
    return proof._question(geometry, list(points.reshape(len(points), -1)), np.inf)


def answer(*case):
    """The fullest answer, without the second that the prover's own process takes to start."""
    return list(prover.answers(question(*case)))[-1]


def poincare(w):
    return 4 * np.eye(w.size) / (1 - w @ w) ** 2


def klein(w):
    return np.eye(w.size) / (1 - w @ w) + np.outer(w, w) / (1 - w @ w) ** 2


def normal(w):
    return np.diag([1, 2]) / w[1] ** 2


def stretched(w):
    return np.diag(np.arange(1, w.size + 1)) + np.outer(w, w)


def fubini_study(w):
    turned, s = np.array([-w[1], w[0], -w[3], w[2]]), 1 + w @ w
    return np.eye(4) / s - (np.outer(w, w) + np.outer(turned, turned)) / s**2


def flat_in_a_curved_chart(w):
    J = np.eye(4) + np.diag(np.cos(w[1:]), 1)
    return J.T @ J


def neuron(w):
    square = 1 / 2 + np.sqrt(1 / 4 + w @ w)
    return np.linalg.inv(square * np.eye(2) + np.outer(w, w) / square)


def bures_wasserstein(X):
    """The inverse of V ↦ XV + VX, by Hoger and Carlson's formula in the invariants of X."""
    powers = [np.eye(3), X, X @ X]
    a = np.trace(X)
    b = (a * a - np.trace(powers[2])) / 2
    c = (np.trace(powers[2] @ X) - a * np.trace(powers[2]) + a * b) / 3
    d = a * b - c
    weights = [[a * a * c + b * d, -a * a * b, d], [-a * a * b, a**3 + c, -a * a], [d, -a * a, a]]
    terms = (np.kron(powers[i], powers[j]) * weights[i][j] for i in range(3) for j in range(3))
    return sum(terms) / (2 * c * d)


SQUARE = "(1/2 + sqrt(1/4 + s))"
UPPER = gm.Box([-np.inf, 0], np.inf)


@pytest.mark.parametrize(
    ("tensor", "dim", "domain", "c", "psi"),
    [
        (paraboloid, 2, REALS, "exp(s/2)", "exp(s/2)"),
        (normal, 2, UPPER, "w1**2", "w0**2/2 + w1**2"),
        pytest.param(paraboloid, 4, REALS, "exp(s/2)", "exp(s/2)", marks=slow),
        pytest.param(
            neuron, 2, REALS, f"sqrt{SQUARE}", f"2*{SQUARE}**(3/2)/3 - sqrt{SQUARE}", marks=slow
        ),
        pytest.param(poincare, 3, gm.Ball(), "(1 - s)**2", "2*s", marks=slow),
        pytest.param(klein, 2, gm.Ball(), "sqrt(1 - s)", "-sqrt(1 - s)", marks=slow),
        pytest.param(klein, 3, gm.Ball(), "sqrt(1 - s)", "-sqrt(1 - s)", marks=slow),
    ],
)
def test_a_conformal_metric_comes_with_its_factor_and_potential(tensor, dim, domain, c, psi):
    square = {"s": sum(x**2 for x in sympy.symbols(f"w:{dim}"))}
    kind, factor, potential = answer(tensor, POINTS[:, :dim], domain)
    assert kind == "conformal"
    assert sympy.expand(factor - sympy.sympify(c, square)) == 0
    assert sympy.expand(potential - sympy.sympify(psi, square)) == 0


@slow
def test_on_the_simplex_the_formulas_are_in_its_chart():
    _, factor, potential = answer(paraboloid, [[0.2, 0.3, 0.5]], gm.Simplex())
    expected = sympy.sympify("exp((w0**2 + w1**2 + (1 - w0 - w1)**2 - 1)/2)")
    assert sympy.expand(factor - expected) == sympy.expand(potential - expected) == 0


@slow
def test_a_rounded_constant_may_end_up_in_an_exponent():
    _, factor, potential = answer(lambda w: np.eye(2) + np.pi * np.outer(w, w), POINTS[:, :2])
    at = {"w0": 0.3, "w1": 0.4}
    expected = np.exp(np.pi / 8) / np.array([1, np.pi])
    assert_allclose([float(factor.subs(at)), float(potential.subs(at))], expected, 1e-14)


def test_the_pontryagin_form_of_fubini_study_has_its_known_value():
    *found, value = answer(fubini_study, [np.zeros(4)])
    assert found == ["refuted", "pontryagin", 0, (0, 1, 2, 3)]
    assert_allclose(value, -24, 1e-12)


@slow
def test_bures_wasserstein_is_hessian_in_no_chart():
    X = np.array([[2, 0.5, 0.25], [0.5, 1, 0], [0.25, 0, 3]])
    lyapunov = np.kron(X, np.eye(3)) + np.kron(np.eye(3), X)
    assert_allclose(bures_wasserstein(X) @ lyapunov, np.eye(9), atol=1e-12)
    assert answer(bures_wasserstein, [X], gm.PositiveDefinite())[:2] == ("refuted", "pontryagin")


@slow
def test_a_witness_against_a_factor_does_not_hide_curvature_at_another_point():
    fading = lambda w: np.diag([1, 2, 3, 4]) + np.outer(w, w) + w[0] ** 4 * fubini_study(w)
    points = [[0, 0.4, 0.2, 0.1], [0.8, 0.4, 0.2, 0.1]]
    assert answer(fading, points[:1])[:3] == ("refuted", "torsion", 0)
    assert answer(fading, points)[:3] == ("refuted", "pontryagin", 1)


@pytest.mark.parametrize(
    ("tensor", "dim"), [(stretched, 2), (stretched, 3), (stretched, 4), (flat_in_a_curved_chart, 4)]
)
def test_a_witness_has_the_value_that_the_definition_gives(tensor, dim):
    kind, condition, sample, indices, value = answer(tensor, POINTS[:, :dim])
    assert (kind, condition) == ("refuted", "closedness" if dim == 2 else "torsion")

    def slope(f, w):
        return np.stack([(f(w + h) - f(w - h)) / 2e-4 for h in 1e-4 * np.eye(dim)], axis=-1)

    T = lambda w: slope(tensor, w) - slope(tensor, w).transpose(0, 2, 1)
    theta = lambda w: -np.einsum("ij,ijk", np.linalg.inv(tensor(w)), T(w)) / (dim - 1)
    w = POINTS[sample, :dim]
    term = tensor(w)[:, :, None] * theta(w)
    torsion, curl = T(w) + term - term.transpose(0, 2, 1), slope(theta, w).T - slope(theta, w)
    assert_allclose(value, (curl if dim == 2 else torsion)[indices], 1e-5)


def test_a_defect_too_small_to_sample_is_proved():
    tensor = lambda w: np.diag([1, 1, 1 + 1e-9]) + np.outer(w, w)
    assert answer(tensor, POINTS[:, :3])[:2] == ("refuted", "torsion")


Q = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]


@slow
@pytest.mark.parametrize(
    "tensor",
    [
        lambda w: Q.T @ Q + np.outer(w, w),
        lambda w: np.diag([1 + np.cos(np.pi / 2) * w[1], 1, 1]),
        lambda w: paraboloid(w) + np.diag([np.cos(np.pi / 2) * w[1], 0, 0]),
        quartic,
    ],
)
def test_rounded_constants_and_hessian_maps_get_no_kind(tensor):
    assert answer(tensor, POINTS[:, :3])[0] == "undecided"


def test_a_kink_is_not_differentiated_away():
    kind, reason = answer(lambda w: (1 + np.sqrt((w[0] - 9) ** 2)) * np.eye(2), POINTS[:, :2])
    assert kind == "undecided"
    assert "w0 - 9 = 0" in reason


@slow
@pytest.mark.parametrize("seed", range(3))
def test_no_refutation_changes_with_the_units(seed):
    rng = np.random.default_rng(seed)
    scale, D = 10 ** rng.uniform(-12, 12), 10 ** rng.uniform(-8, 8, 4)
    changed = lambda tensor: lambda w: scale * tensor(w / D) / D / D[:, None]
    points = D * rng.normal(size=(2, 4))
    assert answer(changed(fubini_study), points)[1] == "pontryagin"
    assert answer(changed(stretched), points)[1] == "torsion"
    assert next(prover.answers(question(changed(paraboloid), points)))[0] != "refuted"


@pytest.mark.parametrize(
    "f",
    [
        lambda x, y: np.tan(x * y) + np.cosh(x - y) * np.arcsin(x) + x**y,
        lambda x, y: np.log(1 + y) ** np.pi / np.sqrt((x - 1) ** 2) + np.tanh(x) * np.cos(y) ** 3,
    ],
)
def test_the_balls_hold_the_true_derivatives_tightly(f):
    asked = question(lambda w: np.diag([f(*w), 1]), POINTS[:, :2])
    jet, units = Blurred(asked).at([0.3, 0.4])
    setting = prover.Setting(asked)
    for ball, by in zip(jet, [(), (0,), (0, 1)], strict=True):
        entry = setting.formula.H[0, 0]
        for k in by:
            entry = entry.diff(setting.symbols[k])
        true = float(entry.xreplace(setting.places[0]).evalf(30)) * units[[0, 0, *by]].prod()
        assert abs(ball.mid[0, 0, *by] - true) <= ball.radius[0, 0, *by] < 1e-9


def test_the_inverse_of_a_ball_holds_the_inverse_of_each_matrix_in_it():
    rng, A = np.random.default_rng(0), stretched(POINTS[0])
    inverse = Ball(A, np.full(A.shape, 1e-3)).inverse()
    for signs in rng.choice([-1e-3, 1e-3], (50, *A.shape)):
        assert np.all(np.abs(np.linalg.inv(A + signs) - inverse.mid) <= inverse.radius)
    with pytest.raises(ArithmeticError):
        Ball(A, np.ones(A.shape)).inverse()


@slow
def test_classify_proves_a_factor_and_its_report_pickles():
    report = pickle.loads(pickle.dumps(gm.classify(gm.Paraboloid(), 2, prove=True)))
    assert (report.kind, report.proved) == ("conformal", True), report
    assert report.factor == report.potential == sympy.sympify("exp(w0**2/2 + w1**2/2)")


@slow
@pytest.mark.parametrize(
    ("tensor", "kind"), [(stretched, "not_conformal"), (fubini_study, "no_chart")]
)
def test_classify_proves_an_obstruction(tensor, kind):
    report = gm.classify(tensor, 4, prove=True)
    assert (report.kind, report.proved) == (kind, True), report
