"""Sums over the integers, and singular Fisher matrices."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats
from scipy.special import betaln, gammaln, log_softmax, softmax, zeta

import geomirror as gm
from geomirror.errors import SingularMetricError


def counts(log_prob, low=0):
    return gm.FisherMetric(log_prob, interval=(low, np.inf), discrete=True)


def poisson(t, x):
    return x * t[0] - np.exp(t[0]) - gammaln(x + 1)


def negative_binomial(t, x):
    mean, size = np.exp(t)
    ways = -betaln(x + 1, size) - np.log(x + size)  # three gammaln are too noisy at x = 1e8
    return ways - size * np.log1p(mean / size) - x * np.log1p(size / mean)


def zipf(t, x):
    return -t[0] * np.log(x) - np.log(zeta(t[0]))


@pytest.mark.parametrize("mean", [1e-12, 1e-6, 1, 300, 1e5, 1e7])
def test_poisson(mean):
    assert_allclose(counts(poisson).matrix([np.log(mean)]), [[mean]], rtol=1e-6)


@pytest.mark.parametrize("mean", [1e-6, 5, 1e4, 1e7])
def test_geometric(mean):
    geometric = lambda t, x: -x * np.log1p(1 / t[0]) - np.log1p(t[0])
    assert_allclose(counts(geometric).matrix([mean]), [[1 / (mean * (1 + mean))]], rtol=1e-8)


def test_integers_endless_on_both_sides():
    laplace = lambda t, x: np.log(np.tanh(t[0] / 2)) - t[0] * np.abs(x + 5000)
    expected = np.cosh(0.01) / np.sinh(0.01) ** 2
    assert_allclose(counts(laplace, -np.inf).matrix([0.01]), [[expected]], rtol=1e-8)


def test_a_heavy_tail_is_summed_or_refused():
    z, dz, ddz = np.pi**2 / 6, -0.9375482543158438, 1.989280234298901  # ζ, ζ′ and ζ″ at 2
    assert_allclose(counts(zipf, 1).matrix([2.0]), [[ddz / z - (dz / z) ** 2]], rtol=1e-8)
    with pytest.raises(gm.MetricError, match="too heavy"):
        counts(zipf, 1).matrix([1.2])


def test_scoring_fits_a_negative_binomial():
    data = np.random.default_rng(0).negative_binomial(3, 3 / 43, 200)
    loss = lambda t: -negative_binomial(t, data).mean()
    profile = lambda s: -stats.nbinom.logpmf(data, s, s / (s + data.mean())).mean()
    size = optimize.minimize_scalar(profile, bounds=(1, 9), options={"xatol": 1e-9}).x
    jac = lambda t: (
        optimize.approx_fprime(t, loss, 1e-5) / 2 + optimize.approx_fprime(t, loss, -1e-5) / 2
    )
    result = gm.minimize(loss, [0.0, 0.0], counts(negative_binomial), gm.NaturalGradient(), jac=jac)
    assert_allclose(np.exp(result.x), [data.mean(), size], rtol=1e-5)


def test_a_short_list_advises_the_endless_sum():
    with pytest.raises(gm.MetricError, match="discrete=True"):
        gm.FisherMetric(poisson, outcomes=range(10)).matrix([3.0])


@pytest.mark.parametrize("k", [2, 3, 10])
def test_softmax_logits_are_singular(k):
    metric = gm.FisherMetric(lambda t, x: log_softmax(t)[x], outcomes=range(k))
    for logits in np.random.default_rng(k).normal(0, 2, (5, k)):
        p = softmax(logits)
        H, g = np.diag(p) - np.outer(p, p), np.eye(k)[0] - p
        assert_allclose(metric.matrix(logits), H, atol=1e-9)
        with pytest.raises(SingularMetricError):
            metric.solve(logits, g)
        assert_allclose(H @ gm.PseudoInverse(metric).solve(logits, g), g, atol=1e-6)


def test_a_parameter_without_effect_has_a_row_of_zeros():
    metric = counts(poisson)
    assert_allclose(metric.matrix([0.0, 1.0]), np.diag([1.0, 0.0]), rtol=1e-8)
    assert_allclose(gm.Damped(metric, 1.0).solve([0.0, 1.0], [1.0, 1.0]), [0.5, 1], rtol=1e-8)
    with pytest.raises(SingularMetricError):
        metric.solve([0.0, 1.0], [1.0, 1.0])


def test_a_tree_of_parameters():
    metric = counts(lambda t, x: poisson([t["a"] + t["b"].sum()], x))
    assert_allclose(metric.matrix({"a": 0.0, "b": np.zeros((2, 2))}), np.ones((5, 5)), rtol=1e-8)


@pytest.mark.parametrize("mean", [1e-6, 40, 1e7])
def test_the_mean_of_a_negative_binomial(mean):
    H = counts(negative_binomial).matrix(np.log([mean, 2]))
    assert_allclose(H[0, 0], 2 * mean / (2 + mean), rtol=1e-5)
    assert abs(H[0, 1]) < 1e-5 * np.sqrt(H[0, 0] * H[1, 1])


@pytest.mark.slow
def test_the_softmax_matrix_is_a_hessian(monkeypatch):
    monkeypatch.setattr("geomirror.analysis.hessian.survey.PRODUCTS", 1)  # one round of samples
    metric = gm.FisherMetric(lambda t, x: t[x] - np.logaddexp(*t), outcomes=range(2))
    assert gm.check_hessian(metric, points=[0.3, -0.2]).verdict == "hessian"
