import autograd.numpy as anp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import geomirror as gm

from corpus import HESSIAN, NOT_HESSIAN, quartic
from zoo import paraboloid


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
    tensor = lambda w: np.eye(2) + 1e-13 * np.outer(w, w)
    report = gm.check_hessian(tensor, points=[1, 2], prove=True)
    w, (i, j, k) = report.witness.point, report.witness.indices
    derivative = lambda i, j, k: 1e-13 * ((i == k) * w[j] + (j == k) * w[i])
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
