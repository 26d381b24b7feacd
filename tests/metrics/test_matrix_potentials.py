"""Potentials and metrics of the user's own on `PositiveDefinite`."""

import autograd.numpy as anp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, sparse

import geomirror as gm

X0 = np.array([[2.0, 0.5, 0.1], [0.5, 1, -0.3], [0.1, -0.3, 1.5]])
G = np.array([[3.0, 1, 0], [1, 0.2, -0.2], [0, -0.2, 6]])
CONE = gm.PositiveDefinite()


def entropy(X):
    values = anp.linalg.eigh(X)[0]
    return anp.sum(values * anp.log(values))


def step(metric, X, gradient):
    return gm.Stepper(metric, gm.MirrorDescent(1.0), X).update(gradient)


@pytest.mark.parametrize("size", [1e-8, 1, 1e8])
@pytest.mark.parametrize(
    "potential",
    [
        lambda X: -anp.linalg.slogdet(X)[1],
        lambda X: -anp.log(anp.linalg.det(X)),
        lambda X: -2 * anp.sum(anp.log(anp.diag(anp.linalg.cholesky(X)))),
        lambda X: -anp.sum(anp.log(anp.linalg.eigh(X)[0])),
    ],
)
def test_the_log_determinant_however_it_is_written(potential, size):
    metric = gm.HessianMetric(potential, domain=CONE)
    for X in (X0, np.eye(3)):
        reached = step(metric, size * X, G / size) / size
        assert_allclose(reached, linalg.inv(linalg.inv(X) + G), atol=1e-12)
        assert_allclose(reached, step(gm.LogDet(), X, G), atol=1e-12)


@pytest.mark.filterwarnings("ignore::geomirror.GeomirrorWarning")
@pytest.mark.slow
def test_the_log_determinant_in_plain_numpy():
    metric = gm.HessianMetric(lambda X: -np.linalg.slogdet(X)[1], domain=CONE)
    assert_allclose(step(metric, X0, G), step(gm.LogDet(), X0, G), atol=1e-8)


def test_a_run_under_the_log_determinant():
    metric = gm.HessianMetric(lambda X: -anp.linalg.slogdet(X)[1], domain=CONE)
    fun = lambda X: anp.sum(X0 * X) - anp.linalg.slogdet(X)[1]
    result = gm.minimize(fun, np.eye(3), metric, gm.MirrorDescent())
    assert result.success
    assert_allclose(result.x, linalg.inv(X0), atol=1e-5)


@pytest.mark.parametrize("unit_trace", [False, True])
def test_the_von_neumann_entropy(unit_trace):
    metric = gm.HessianMetric(entropy, domain=gm.PositiveDefinite(unit_trace))
    expected = linalg.expm(np.log(1 / 3) * np.eye(3) - G)
    expected /= np.trace(expected) if unit_trace else 1
    assert_allclose(step(metric, np.eye(3) / 3, G), expected, atol=1e-12)


def test_the_trace_of_the_inverse():
    metric = gm.HessianMetric(lambda X: anp.trace(anp.linalg.inv(X)), domain=CONE)
    expected = linalg.inv(linalg.sqrtm(linalg.inv(X0 @ X0) + G))
    assert_allclose(step(metric, X0, G), expected, atol=1e-12)


def test_an_inverse_link_on_the_edge_is_refused():
    metric = gm.HessianMetric(lambda X: anp.sum(X**2) / 2, domain=CONE)
    assert_allclose(step(metric, X0, G / 10), X0 - G / 10, atol=1e-12)
    with pytest.raises(gm.StepError, match="on the edge"):
        step(metric, X0, G)


@pytest.mark.parametrize("unit_trace", [False, True])
@pytest.mark.parametrize("kind", [sparse.csr_array, sparse.coo_matrix, sparse.dia_array])
def test_a_sparse_metric_equals_the_dense_one(kind, unit_trace):
    domain, X = gm.PositiveDefinite(unit_trace), X0 / np.trace(X0)
    tensor = lambda X: np.diag(np.arange(1.0, 10)) + np.kron(X, np.eye(3))
    dense = gm.TensorMetric(tensor, domain=domain)
    thin = gm.TensorMetric(lambda X: kind(tensor(X)), domain=domain)
    assert_allclose(thin.solve(X, G), dense.solve(X, G), atol=1e-13)
    fun = lambda Y: anp.sum((Y - X) ** 2)
    assert_allclose(gm.minimize(fun, np.eye(3) / 3, thin).x, X, atol=1e-5)
