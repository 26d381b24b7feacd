import autograd.numpy as anp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import expm
from scipy.special import softmax

import geomirror as gm

from zoo import SPD

TIMES = np.linspace(0, 3, 7)


def test_a_constant_metric_gives_the_matrix_exponential():
    Q, x0 = np.diag([1.0, 2.0, 5.0]), np.array([1.0, -1.0, 2.0])
    flow = gm.gradient_flow(lambda w: w @ Q @ w / 2, x0, gm.Mahalanobis(SPD), TIMES)
    assert flow.success
    assert_allclose(flow.x, [expm(-t * np.linalg.solve(SPD, Q)) @ x0 for t in TIMES], atol=1e-9)


def test_the_replicator_equation_keeps_tiny_weights_accurate():
    cost, x0 = np.array([0.0, 1.0, 60.0]), np.array([0.2, 0.3, 0.5])
    flow = gm.gradient_flow(lambda w: cost @ w, x0, gm.Entropy(gm.Simplex()), TIMES)
    assert_allclose(flow.x, softmax(np.log(x0) - np.outer(TIMES, cost), axis=1), rtol=1e-8)


def test_the_first_time_need_not_be_zero():
    flow = gm.gradient_flow(lambda w: w @ w / 2, [1.0], gm.Entropy(gm.Orthant()), [1.0, 4.0])
    assert_allclose(flow.x[:, 0], 1 / (1 + flow.t), rtol=1e-9)


@pytest.mark.parametrize("p", [1.5, 3])
def test_the_pnorm_flow_passes_through_a_zero_coordinate(p):
    metric, cost, x0 = gm.PNorm(p), np.array([1.0, 0.2]), np.array([1.0, 2.0])
    flow = gm.gradient_flow(lambda w: cost @ w, x0, metric, TIMES)
    links = [metric.to_dual(x) for x in flow.x]
    assert flow.x[-1, 0] < 0
    assert_allclose(links, links[0] - np.outer(TIMES, cost), atol=1e-9)


def test_a_stiff_flow_takes_few_gradients():
    rates, calls = np.array([1.0, 1e8]), []
    jac = lambda w: calls.append(1) or rates * w
    flow = gm.gradient_flow(lambda w: rates @ w**2 / 2, [1, 1], gm.Euclidean(), TIMES, jac=jac)
    assert_allclose(flow.x, np.exp(-np.outer(TIMES, rates)), atol=1e-9)
    assert len(calls) < 20_000


@pytest.mark.parametrize(
    ("fun", "metric", "status"),
    [
        (lambda w: -anp.sum(w**3) / 3, gm.Euclidean(), gm.Status.STEP_FAILED),
        (lambda w: w[0], gm.Euclidean(gm.Orthant()), gm.Status.LEFT_DOMAIN),
        (lambda w: w[0], gm.Euclidean(gm.Box(0, 5)), gm.Status.LEFT_DOMAIN),
    ],
)
def test_a_flow_that_ends_at_time_one_is_cut_short_with_a_warning(fun, metric, status):
    with pytest.warns(gm.GeomirrorWarning, match="at time 1,"):
        flow = gm.gradient_flow(fun, [1.0], metric, [0, 0.5, 2])
    assert (flow.success, flow.status) == (False, status)
    assert list(flow.t) == [0, 0.5]


@pytest.mark.parametrize("times", [[1, 0], [-1, 0], [], [[0, 1]], [0, np.inf]])
def test_times_must_rise_from_zero(times):
    with pytest.raises(gm.ArgumentError, match="times"):
        gm.gradient_flow(lambda w: w[0], [1.0], gm.Euclidean(), times)
