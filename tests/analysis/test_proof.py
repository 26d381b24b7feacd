import warnings

import autograd.numpy as anp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import geomirror as gm
from geomirror.analysis.hessian import proof
from geomirror.analysis.hessian.prover import Prover
from geomirror.metrics.base import enter

from assembled import ASSEMBLED
from corpus import HESSIAN, NOT_HESSIAN, quartic
from zoo import paraboloid


@pytest.mark.slow
@pytest.mark.parametrize(
    "case",
    [
        *(HESSIAN[name] for name in ("quartic", "overflowing", "entropy on the simplex")),
        *(HESSIAN[name] for name in ("hessian only along the simplex", "low rank", "operator")),
        *(HESSIAN[name] for name in ("normal in natural parameters", "pseudo-huber", "logistic")),
        (gm.PullbackMetric(anp.sinh), 2),
        (lambda w: np.linalg.inv(np.diag(2 + np.cos(w))), 2),
    ],
)
def test_an_identity_is_proved(case):
    report = gm.check_hessian(*case, prove=True)
    assert (report.verdict, report.proved, report.residual) == ("hessian", True, 0), report


@pytest.mark.parametrize("name", ["paraboloid on the simplex", "poincaré ball", "normal"])
def test_a_counterexample_is_proved(name):
    report = gm.check_hessian(*NOT_HESSIAN[name], prove=True)
    assert (report.verdict, report.proved) == ("not_hessian", True), report


def test_a_proof_sees_a_defect_that_sampling_cannot():
    tensor = gm.TensorMetric(lambda w: np.eye(2) + 1e-10 * np.outer(w, w), domain=gm.Box(0, 3))
    report = gm.check_hessian(tensor, points=[1, 2], prove=True)
    w, (i, j, k) = report.witness.point, report.witness.indices
    derivative = lambda i, j, k: 1e-10 * ((i == k) * w[j] + (j == k) * w[i])
    assert gm.check_hessian(tensor, points=[1, 2])
    assert report.proved
    assert_allclose(report.witness.derivatives, [derivative(i, j, k), derivative(i, k, j)], 1e-14)


def rounded_constants(w):
    a = np.array([0.1, 0.7]) / np.pi
    return np.eye(2) + np.outer(a, a) * (a @ w) ** 2


def hiding(w):
    return paraboloid(w) if w.dtype == float else np.eye(2)


@pytest.mark.parametrize(
    ("case", "verdict", "words"),
    [
        ((lambda w: paraboloid(w) if w[0] > 0 else np.eye(2), 2), "not_hessian", "branches"),
        (NOT_HESSIAN["in a kink"], "not_hessian", "branches"),
        (NOT_HESSIAN["gamma"], "not_hessian", "function"),
        (NOT_HESSIAN["crossed, filled in place"], "not_hessian", "plain numbers"),
        ((rounded_constants, 2), "hessian", "rounding of its constants"),
        ((hiding, 2), "not_hessian", "disagrees"),
    ],
)
def test_without_a_proof_the_numerical_verdict_stands(case, verdict, words):
    report = gm.check_hessian(*case, prove=True)
    assert (report.verdict, report.proved) == (verdict, False)
    assert words in report.reason.split("Not proved")[1]


def test_the_time_limit_ends_a_proof():
    report = gm.check_hessian(quartic, 2, prove=True, time_limit=0.01)
    assert (report.verdict, report.proved) == ("hessian", False)
    assert "time limit" in report.reason


Q = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]


def cylinder(w):
    return np.array([[-np.sin(w[0]), 0], [np.cos(w[0]), 0], [0, 1]])


@pytest.mark.parametrize(
    "tensor",
    [
        lambda w: (Q @ cylinder(w)).T @ (Q @ cylinder(w)),
        lambda w: cylinder(w).T @ (Q.T @ Q) @ cylinder(w),
        lambda w: np.diag([1 + (w[0] + np.cos(np.pi / 2) * w[1]) ** 2, 1]),
    ],
)
def test_rounded_constants_give_no_counterexample(tensor):
    assert gm.check_hessian(tensor, 2, prove=True).verdict == "hessian"


def test_a_formula_that_jumps_is_not_proved_and_the_place_is_named():
    entry = lambda y: 2 + np.arctan(1 / (y - 5000)) + np.arctan(y - 5000)
    report = gm.check_hessian(lambda w: np.diag([entry(w[1]), 1]), points=[0, 0], prove=True)
    assert not report.proved
    assert "w1 - 5000 = 0" in report.reason


def decide(tensor, domain, w):
    """The prover's answer, without the second that its own process takes to start."""
    metric, w = gm.TensorMetric(tensor, domain=domain), np.array(w, dtype=float)
    return Prover(
        proof._question(enter(metric, w[0])[0], list(w.reshape(len(w), -1)), np.inf)
    ).decide()


TRIANGLE = gm.Polytope([[-1, 0], [0, -1], [1, 2]], [0, 0, 1])


@pytest.mark.parametrize(
    ("domain", "smooth", "rough"),
    [
        (gm.Reals(), lambda x, y: 1 / np.sqrt(x**2 + 4), lambda x, y: np.sqrt(x + 9)),
        (gm.Reals(), lambda x, y: np.hypot(x, y) ** 2, lambda x, y: 1 / np.hypot(x, y)),
        (gm.Reals(), lambda x, y: 1 / np.cosh(x), lambda x, y: (x - 9) / (x - 9)),
        (gm.Reals(), lambda x, y: 1 / (x * x - x * y + y * y + 1), lambda x, y: 1 / (x * y + 1)),
        (gm.Reals(), lambda x, y: 1 / (1 - np.tanh(x) ** 2), lambda x, y: (x * x + y * y) ** -1),
        (gm.Reals(), lambda x, y: np.log(2 + np.sin(x)), lambda x, y: np.log(1 + np.sin(x))),
        (gm.Orthant(), lambda x, y: x**0.3 / np.log1p(y), lambda x, y: 1 / np.log(y)),
        (gm.Box(0, 1), lambda x, y: np.tan(x) / (1 - x * y), lambda x, y: np.tan(2 * x)),
        (gm.Box(0, 1), lambda x, y: np.arcsin(x) / (y - y * y), lambda x, y: np.arcsin(x + y)),
        (gm.Box(0, 0.3), lambda x, y: 1 / (0.3 - x), lambda x, y: 1 / (0.2999 - x)),
        (gm.Ball(), lambda x, y: (1 - x * x - y * y) ** -0.5, lambda x, y: 1 / (1 - x - y)),
        (gm.Ball(3), lambda x, y: 1 / (9 - x * x), lambda x, y: 1 / (8.9 - x * x - y * y)),
        (TRIANGLE, lambda x, y: 1 / (x * (1 - x - 2 * y)), lambda x, y: 1 / (1 - 2 * x - y)),
    ],
)
def test_a_proof_needs_each_operation_to_be_smooth_on_the_domain(domain, smooth, rough):
    answer = lambda f: decide(lambda w: np.eye(2) + 0 * f(*w), domain, [[0.1, 0.2]])
    assert answer(smooth) == ("hessian",)
    assert "may jump" in answer(rough)[1]


def test_a_kink_is_not_differentiated_away():
    entry = lambda y: 2 + np.sqrt(y**2)
    assert "w0 = 0" in decide(lambda w: np.diag(entry(w)), gm.Reals(), [[1, 2]])[1]


def test_smoothness_is_judged_on_the_chart():
    answer = lambda h: decide(lambda w: np.diag(h(w)), gm.Simplex(), [[0.2, 0.3, 0.5]])
    assert answer(lambda w: 1 / (w * (1 - w))) == ("hessian",)
    assert "may jump" in answer(lambda w: (w - 0.9) ** -2)[1]

    log_det = lambda X: np.kron(np.linalg.inv(X), np.linalg.inv(X))
    answer = lambda tensor: decide(tensor, gm.PositiveDefinite(), [[[2, 1], [1, 3]]])
    assert answer(log_det) == ("hessian",)
    assert "may jump" in answer(lambda X: np.eye(4) * X[0, 1] / X[0, 1])[1]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("tensor", "verdict"),
    [
        (quartic, "hessian"),
        (lambda u: np.diag(1 / np.sqrt(u**2 + 4)), "hessian"),
        (paraboloid, "not_hessian"),
        (lambda u: np.diag([1 + np.exp(-u @ u), 1]), "not_hessian"),
        (lambda u: (Q @ cylinder(u)).T @ (Q @ cylinder(u)), "undecided"),
        (lambda u: np.diag(1 + (u - 9) ** -2), "undecided"),
    ],
)
def test_no_proof_changes_with_the_units(tensor, verdict, seed):
    rng = np.random.default_rng(seed)
    scale, D = 10 ** rng.uniform(-12, 12), 10 ** rng.uniform(-8, 8, 2)
    scale, D, origin = [(scale, D, 0), (scale, np.ones(2), 1e6)][seed == 0]
    if seed == 1:
        scale, D = 1e-12, np.array([1e-8, 1e8])
    changed = lambda w: scale * tensor((w - origin) / D) / D / D[:, None]
    assert decide(changed, gm.Reals(), origin + D * rng.normal(size=(2, 2)))[0] == verdict


@pytest.mark.parametrize("tensor", ASSEMBLED)
def test_a_metric_assembled_from_entries_is_proved(tensor):
    assert decide(tensor, gm.Reals(), [[0.3, 0.7]]) == ("hessian",)


def test_tracing_leaves_the_warning_filters_alone():
    before, seen = warnings.filters, []
    decide(lambda w: seen.append(warnings.filters) or np.eye(2), gm.Reals(), [[0, 0]])
    assert seen[0] is before
