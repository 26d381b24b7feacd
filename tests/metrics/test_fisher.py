import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import gammaln, polygamma

import geomirror as gm

from corpus import HALF_PLANE, dirichlet

LINE, RAY = (-np.inf, np.inf), (0, np.inf)


def normal(theta, x):
    return -(((x - theta[0]) / theta[1]) ** 2) / 2 - np.log(theta[1] * np.sqrt(2 * np.pi))


def assert_same_metric(H, expected, rtol=1e-8):
    size = np.sqrt(np.diag(expected))
    assert_allclose(H / np.outer(size, size), expected / np.outer(size, size), rtol=0, atol=rtol)


@pytest.mark.parametrize("theta", [(0, 1), (3, 1e4), (1000, 1e-2), (-1e5, 0.1), (0, 1e-9)])
@pytest.mark.parametrize("interval", [LINE, (-1e7, 1e7)])
def test_the_normal_family_however_narrow_or_far(theta, interval):
    if interval != LINE and theta[1] < 1e-6:
        theta = (theta[0], 1e-1)
    H = gm.FisherMetric(normal, interval=interval).matrix(theta)
    assert_same_metric(H, np.diag([1, 2]) / theta[1] ** 2, rtol=1e-7)


@pytest.mark.parametrize("theta", [(2, 3), (0.5, 0.5), (0.1, 0.2), (5000, 20)])
def test_the_beta_family_with_its_singular_ends(theta):
    metric = gm.FisherMetric(lambda t, x: stats.beta.logpdf(x, *t), interval=(0, 1))
    assert_same_metric(metric.matrix(theta), dirichlet(np.array(theta, float)), rtol=1e-7)


@pytest.mark.parametrize(("a", "b"), [(3, 2), (0.02, 1e-3), (1e4, 1)])
def test_the_gamma_family(a, b):
    log_prob = lambda t, x: t[0] * np.log(t[1]) + (t[0] - 1) * np.log(x) - t[1] * x - gammaln(t[0])
    expected = np.array([[polygamma(1, a), -1 / b], [-1 / b, a / b**2]])
    assert_same_metric(gm.FisherMetric(log_prob, interval=RAY).matrix([a, b]), expected)


@pytest.mark.parametrize(
    ("log_prob", "expected"),
    [
        (lambda t, x: stats.cauchy.logpdf(x, *t), [0.5, 0.5]),
        (lambda t, x: -abs(x - t[0]) / t[1] - math.log(2 * t[1]), [1, 1]),
        (lambda t, x: float(normal(t, x)), [1, 2]),
    ],
)
def test_heavy_tails_kinks_and_scalar_code(log_prob, expected):
    H = gm.FisherMetric(log_prob, interval=LINE).matrix([40, 0.5])
    assert_same_metric(H, np.diag(expected) / 0.25, rtol=1e-7)


def test_both_peaks_of_a_mixture_are_found():
    log_prob = lambda t, x: (
        np.logaddexp(normal((t[0], 0.01), x), normal((t[1], 0.02), x)) - np.log(2)
    )
    H = gm.FisherMetric(log_prob, interval=LINE).matrix([-300, 500])
    assert_same_metric(H, np.diag([0.5 / 0.01**2, 0.5 / 0.02**2]))


def test_discrete_families():
    poisson = gm.FisherMetric(lambda t, x: stats.poisson.logpmf(x, t[0]), outcomes=range(100))
    assert_allclose(poisson.matrix([4.0]), [[0.25]], rtol=1e-9)
    coin = lambda t, x: math.log(t[0] if x == "heads" else 1 - t[0])
    assert_allclose(gm.FisherMetric(coin, outcomes=["heads", "tails"]).matrix(0.2), [[6.25]], 1e-9)
    die = gm.FisherMetric(lambda t, x: np.log(t[x]), outcomes=range(3), domain=gm.Simplex())
    assert_same_metric(die.matrix([0.2, 0.3, 0.5]), np.diag([5, 10 / 3, 2]))


@pytest.mark.parametrize(
    ("log_prob", "options", "words"),
    [
        (normal, {"interval": (0, 1)}, "adds up to"),
        (lambda t, x: normal(t, x) + 0.1, {"interval": LINE}, "adds up to 1.105"),
        (
            lambda t, x: np.log(np.exp(normal((12345.6, t[1] / 1e3), x))),
            {"interval": LINE},
            "up to 0",
        ),
        (lambda t, x: stats.poisson.logpmf(x, t[0]), {"outcomes": range(5)}, "outcomes cover"),
        (lambda t, x: stats.uniform.logpdf(x, 0, t[0]), {"interval": RAY}, "Fisher"),
        (lambda t, x: normal((0, 1), x), {"interval": LINE}, "does not depend"),
        (normal, {}, "exactly one"),
        (normal, {"interval": (1, 0)}, "low < high"),
    ],
)
def test_a_distribution_that_was_not_found_whole_is_refused(log_prob, options, words):
    with pytest.raises(gm.GeomirrorError, match=words):
        gm.FisherMetric(log_prob, **options).matrix([3.0, 1.0])


def test_the_normal_family_is_hessian_in_natural_parameters_only(monkeypatch):
    monkeypatch.setattr("geomirror.analysis.hessian.survey.PRODUCTS", 1)  # one round of samples
    natural = lambda t, x: normal((t[0] / (2 * t[1]), (2 * t[1]) ** -0.5), x)
    verdicts = [
        gm.check_hessian(gm.FisherMetric(log_prob, interval=LINE, domain=HALF_PLANE), points=[1, 2])
        for log_prob in (normal, natural)
    ]
    assert [report.verdict for report in verdicts] == ["not_hessian", "hessian"]
