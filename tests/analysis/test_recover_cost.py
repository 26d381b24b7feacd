import numpy as np
import pytest
from numpy.testing import assert_allclose

import geomirror as gm

A = np.random.default_rng(0).standard_normal((5, 12))
B = A[:, :2] @ [1.0, -2.0]


def counted(function):
    def call(w):
        call.count += 1
        return function(w)

    call.count = 0
    return call


def descend(metric, eta, steps):
    fun, jac = lambda w: np.sum((A @ w - B) ** 2) / 2, lambda w: A.T @ (A @ w - B)
    method = gm.MirrorDescent(eta)
    return gm.minimize(fun, np.zeros(12), metric, method=method, jac=jac, maxiter=steps, tol=0)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("alpha", "form"), [(0.1, gm.DiagonalMetric), (1e-3, lambda h: lambda w: np.diag(h(w)))]
)
def test_a_diagonal_metric_is_cheap_to_check_to_recover_and_to_descend_in(alpha, form):
    h = counted(lambda w: 1 / np.sqrt(w**2 + 4 * alpha**4))
    assert gm.check_hessian(form(h), 12)
    assert h.count < 10_000
    h.count = 0
    metric = gm.recover_potential(form(h), np.zeros(12))
    assert h.count < 15_000
    h.count, z = 0, np.zeros(12)
    for _ in range(80):
        z -= 0.02 * A.T @ (A @ (2 * alpha**2 * np.sinh(z)) - B)
    assert_allclose(descend(metric, 0.02, 80).x, 2 * alpha**2 * np.sinh(z), rtol=1e-9)
    assert h.count < 80 * 200


def test_a_full_metric_is_integrated_from_the_last_point_without_drift():
    tensor = counted(lambda w: (1 + w @ w) * np.eye(12) + 2 * np.outer(w, w))
    exact = gm.HessianMetric(
        lambda w: w @ w / 2 + (w @ w) ** 2 / 4, grad=lambda w: (1 + w @ w) * w, hess=tensor
    )
    metric, expected = gm.recover_potential(tensor, np.full(12, 3.0)), descend(exact, 0.03, 50).x
    tensor.count = 0
    assert_allclose(descend(metric, 0.03, 50).x, expected, atol=1e-10)
    assert tensor.count < 50 * 150


@pytest.mark.slow
@pytest.mark.parametrize(
    "defect",
    [
        lambda w: 1e-6 * np.tanh(w[7]),
        lambda w: float(w[7] > 2),
        lambda w: np.exp(-(((w[7] - 1) / 0.03) ** 2)),
        lambda w: np.maximum(w.sum() - 8, 0) ** 2,
    ],
)
def test_the_shortcut_hides_no_dependence_on_another_coordinate(defect):
    metric = gm.DiagonalMetric(lambda w: (1 + np.eye(12)[3] * defect(w)) / np.sqrt(w**2 + 4))
    assert gm.check_hessian(metric, 12).witness.indices[0] == 3


@pytest.mark.slow
def test_a_metric_that_is_diagonal_only_in_places_keeps_its_coupling():
    hinge = lambda w: max(w.sum() - 6, 0)
    metric = gm.recover_potential(lambda w: np.eye(2) + 4 * hinge(w) ** 3, [0, 0])
    assert_allclose(metric.to_dual([4, 4]), [20, 20], rtol=1e-9)
