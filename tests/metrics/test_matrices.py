import tracemalloc

import autograd.numpy as anp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import expm, logm

import geomirror as gm

from zoo import CASES, SPD, one_step

X, G = SPD / np.trace(SPD), np.array([[1.0, 2.0, 0.0], [0.0, -1.0, 0.5], [0.4, 0.0, 0.3]])
S = (G + G.T) / 2
METRICS = [gm.LogDet(), gm.VonNeumann(), gm.VonNeumann(unit_trace=True)]


@pytest.mark.parametrize("method", [gm.MirrorDescent(0.7), gm.Mirrorless(0.7, rtol=1e-11)])
def test_steps_have_their_closed_forms_with_the_symmetrized_gradient(method):
    exponentiated = expm(logm(X) - 0.7 * S)
    expected = [
        np.linalg.inv(np.linalg.inv(X) + 0.7 * S),
        exponentiated,
        exponentiated / np.trace(exponentiated),
    ]
    for metric, point in zip(METRICS, expected, strict=True):
        reached = one_step(metric, method, X, G)
        assert np.array_equal(reached, reached.T)
        assert_allclose(reached, point, atol=1e-10)


@pytest.mark.parametrize("metric", METRICS, ids=repr)
@pytest.mark.parametrize(
    "method", [gm.NaturalGradient(0.1), gm.Mirrorless(0.1), gm.GeodesicDescent(0.1), None]
)
def test_a_step_never_forms_the_square_of_the_matrix(metric, method):
    n = 60
    target = np.diag(np.linspace(0.5, 1.5, n)) / n
    tracemalloc.start()
    result = gm.minimize(
        lambda w: anp.sum((w - target) ** 2), np.eye(n) / n, metric, method, maxiter=2, tol=0
    )
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.fun < result.history[0]
    assert peak < 8 * n**4 / 10


@pytest.mark.parametrize("metric", [METRICS[2], gm.Euclidean(METRICS[2].domain)], ids=repr)
def test_a_linear_objective_on_density_matrices_finds_the_least_eigenvalue(metric):
    result = gm.minimize(lambda w: anp.sum(G * w), X, metric)
    assert result.success
    assert_allclose(result.fun, np.linalg.eigvalsh(S)[0], atol=1e-6)


@pytest.mark.parametrize("metric", METRICS, ids=repr)
@pytest.mark.slow
def test_the_bare_products_pass_the_numerical_hessian_test(metric):
    report = gm.check_hessian(gm.OperatorMetric(metric.apply, domain=metric.domain), 2)
    assert (report.verdict, report.proved) == ("hessian", False)


def test_a_conformal_metric_on_matrices_has_a_true_witness():
    metric = gm.OperatorMetric(lambda w, v: np.trace(w) * v, domain=gm.PositiveDefinite())
    witness = gm.check_hessian(metric, 2).witness
    # In the chart (a, b, c) of [[a, b], [b, c]], H = (a + c) diag(1, 2, 1).
    derivative = lambda i, j, k: np.diag([1, 2, 1])[i, j] * (k != 1)
    i, j, k = witness.indices
    assert_allclose(witness.derivatives, [derivative(i, j, k), derivative(i, k, j)], atol=1e-9)


@pytest.mark.parametrize("name", ["log-det", "density-repeated"])
def test_compare_finds_order_one(name):
    case = CASES[name]
    assert_allclose(list(gm.compare(case.fun, case.x0, case.metric).orders.values()), 1, atol=0.03)


def test_differences_give_the_symmetric_gradient():
    with pytest.warns(gm.GeomirrorWarning):
        result = gm.minimize(lambda w: float(np.sum(SPD * w) - np.trace(logm(w))), X, gm.LogDet())
    assert_allclose(result.x, np.linalg.inv(SPD), atol=1e-5)


@pytest.mark.parametrize(
    ("x0", "words"),
    [
        (G, "not symmetric"),
        (S, "eigenvalue"),
        (SPD, "trace"),
        (np.diag([1.0, 0]), "edge"),
        ([0.5, 0.5], "square"),
    ],
)
def test_a_start_that_is_no_density_matrix_is_refused(x0, words):
    with pytest.raises(gm.GeomirrorError, match=words):
        gm.minimize(anp.trace, x0, METRICS[2])
