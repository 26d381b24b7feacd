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


@pytest.mark.slow
def test_the_normal_family_is_hessian_in_natural_parameters_only(monkeypatch):
    monkeypatch.setattr("geomirror.analysis.hessian.survey.PRODUCTS", 1)  # one round of samples
    natural = lambda t, x: normal((t[0] / (2 * t[1]), (2 * t[1]) ** -0.5), x)
    verdicts = [
        gm.check_hessian(gm.FisherMetric(log_prob, interval=LINE, domain=HALF_PLANE), points=[1, 2])
        for log_prob in (normal, natural)
    ]
    assert [report.verdict for report in verdicts] == ["not_hessian", "hessian"]


def test_data_changed_between_steps_is_seen_at_the_same_theta():
    odds = [1.0]
    log_prob = lambda t, x: x * odds[0] * t[0] - np.logaddexp(0, odds[0] * t[0])
    stepper = gm.Stepper(gm.FisherMetric(log_prob, outcomes=[0, 1]), gm.NaturalGradient(1.0), [0.0])
    stepper.update([0.0])
    odds[0] = 2.0  # H(0) = odds² / 4
    assert_allclose(stepper.update([1.0]), [-1.0], rtol=1e-9)


def contaminated(mean, sd=1):
    pdf = lambda x, *at: np.exp(normal(at, x))
    return lambda t, x: np.log((1 - t[0]) * pdf(x, 0, 1) + t[0] * pdf(x, mean, sd))


def shifted_gamma(a):
    """In (location, scale)."""
    return lambda t, x: (
        (a - 1) * np.log(x - t[0]) - (x - t[0]) / t[1] - a * np.log(t[1]) - gammaln(a)
    )


def shifted_gamma_information(a):
    return np.array([[1 / (a - 2), 1], [1, a]])


@pytest.mark.parametrize("mean", [1, 5, 8])
@pytest.mark.parametrize("domain", [gm.Reals(), gm.Box(0, 1)])
def test_information_is_found_where_there_is_next_to_no_probability(mean, domain):
    H = gm.FisherMetric(contaminated(mean), interval=LINE, domain=domain).matrix([0.0])
    assert_allclose(H, [[np.expm1(mean**2)]], rtol=1e-8)


def test_information_past_the_interval_or_the_outcomes_is_missed_aloud():
    with pytest.raises(gm.MetricError, match="Widen"):
        gm.FisherMetric(contaminated(5), interval=(-10, 10)).matrix([0.0])
    poisson = lambda x, mean: np.exp(x * np.log(mean) - mean - gammaln(x + 1))
    counts = lambda t, x: np.log((1 - t[0]) * poisson(x, 1) + t[0] * poisson(x, 5))
    with pytest.raises(gm.MetricError, match="more outcomes"):
        gm.FisherMetric(counts, outcomes=range(30)).matrix([0.0])
    assert_allclose(gm.FisherMetric(counts, outcomes=range(80)).matrix([0.0]), np.expm1(16), 1e-8)


def test_a_weight_that_cannot_be_negative_does_not_move_the_support():
    log_prob = lambda t, x: np.log(1 - t[0] + t[0] * 0.8 * x**-0.2)
    assert_allclose(gm.FisherMetric(log_prob, interval=(0, 1)).matrix([0.0]), 0.64 / 0.6 - 1, 1e-8)


def test_a_location_of_zero_does_not_set_the_step():
    H = gm.FisherMetric(normal, interval=LINE).matrix([0, 1e16])
    assert_same_metric(H, np.diag([1e-32, 2e-32]))


def test_a_faint_peak_may_hold_the_information():
    log_prob = lambda t, x: np.logaddexp(normal((0, 1), x), np.log(1e-12) + normal((t[0], 1), x))
    assert_allclose(gm.FisherMetric(log_prob, interval=LINE).matrix([50]), [[1e-12]], rtol=1e-8)


def test_a_cusp_with_finite_information():
    b = 0.8
    log_prob = lambda t, x: -(abs(x - t[0]) ** b) - np.log(2) - gammaln(1 + 1 / b)
    expected = b**2 * np.exp(gammaln(2 - 1 / b) - gammaln(1 / b))
    assert_allclose(gm.FisherMetric(log_prob, interval=LINE).matrix([0.3]), expected, rtol=1e-7)


def test_a_rare_outcome_may_hold_the_information():
    log_prob = lambda t, x: np.log(1e-60 + t[0]) if x else np.log1p(-1e-60 - t[0])
    assert_allclose(gm.FisherMetric(log_prob, outcomes=[0, 1]).matrix([0.0]), [[1e60]], rtol=1e-8)


@pytest.mark.parametrize("a", [2.1, 2.5, 3, 7])
@pytest.mark.parametrize(("location", "interval"), [(0, LINE), (0, RAY), (1.3, RAY)])
def test_an_end_may_move_if_the_density_vanishes_fast_enough(a, location, interval):
    H = gm.FisherMetric(shifted_gamma(a), interval=interval).matrix([location, 2])
    assert_same_metric(H, shifted_gamma_information(a) / 4, rtol=1e-7)


def test_the_generalized_pareto_family_whose_end_moves_with_both_parameters():
    metric = gm.FisherMetric(lambda t, x: stats.genpareto.logpdf(x, t[0], 0, t[1]), interval=RAY)
    c, s = -0.3, 2.0
    covariance = (1 + c) * np.array([[1 + c, -s], [-s, 2 * s**2]])
    assert_same_metric(metric.matrix([c, s]), np.linalg.inv(covariance), rtol=1e-7)


def cut_normal(reach):
    total = np.log(math.erf(reach / 2**0.5))
    return lambda t, x: np.where(abs(x - t[0]) < reach, normal((t[0], 1), x) - total, -np.inf)


def stepped_normal(t, x):
    total = np.log(1 + math.erf(0.5**0.5))
    return normal((t[0], 1), x) + np.log(2) * (abs(x - t[0]) < 1) - total


@pytest.mark.parametrize(
    ("log_prob", "theta", "words"),
    [
        (cut_normal(1), [0], "support moves"),
        (cut_normal(1), [1e6], "support moves"),
        (cut_normal(6), [0.3], "support moves"),
        (stepped_normal, [0.3], "jump"),
        (lambda t, x: stepped_normal([0], (x - t[0]) / 0.7) - np.log(0.7), [0.3], "jump"),
        (shifted_gamma(1), [1, 2], "support moves"),
        (shifted_gamma(2), [1, 2], "support moves"),
        (lambda t, x: np.log(1 - abs(x - t[0])), [0.3], "support moves"),
        (contaminated(0, 2**0.5), [0], "Fisher"),
        (lambda t, x: -(abs(x - t[0]) ** 0.4) - np.log(2) - gammaln(3.5), [0.3], "Fisher"),
    ],
)
def test_infinite_information_is_refused(log_prob, theta, words):
    with pytest.raises(gm.MetricError, match=words):
        gm.FisherMetric(log_prob, interval=LINE).matrix(theta)


def test_an_outcome_that_is_about_to_become_possible_is_refused():
    log_prob = lambda t, x: np.log([t[0], 0.5 - t[0], 0.5][x])
    with pytest.raises(gm.MetricError, match="support moves"):
        gm.FisherMetric(log_prob, outcomes=range(3)).matrix([0.0])


def beta(t, x):
    return (t[0] - 1) * np.log(x) + (t[1] - 1) * np.log1p(-x) - gammaln(t).sum() + gammaln(t.sum())


def mixture(t, x):
    return np.logaddexp(np.log1p(-t[0]) + normal((0, 1), x), np.log(t[0]) + normal((3, 1), x))


# The family, its support, a point, and the information there.
FAMILIES = {
    "normal": (normal, LINE, [0, 1], np.diag([1, 2])),
    "laplace": (lambda t, x: -abs(x - t[0]) / t[1] - np.log(2 * t[1]), LINE, [0.5, 1], np.eye(2)),
    "beta": (beta, (0, 1), [2.5, 1.5], dirichlet(np.array([2.5, 1.5]))),
    "gamma": (shifted_gamma(2.5), LINE, [0.5, 1], shifted_gamma_information(2.5)),
    "mixture": (mixture, LINE, [0], np.array([[np.expm1(9)]])),
}


@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.parametrize("seed", range(4))
def test_the_matrix_is_a_tensor_in_theta_and_blind_to_the_units_of_x(name, seed):
    log_prob, interval, theta, expected = FAMILIES[name]
    powers = np.random.default_rng(seed).uniform(-8, 8, 1 + len(theta))
    unit, *units = 10.0 ** (powers if seed > 1 else np.full(len(powers), 16 * seed - 8))
    scaled = lambda t, x: log_prob(t / units, x / unit) - np.log(unit)
    metric = gm.FisherMetric(scaled, interval=np.multiply(interval, unit))
    H = metric.matrix(np.multiply(theta, units))
    assert_same_metric(H, expected / np.outer(units, units), rtol=1e-7)


@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.parametrize(("of_theta", "of_x"), [(1e6, 0), (0, 1e6), (-1e6, -1e6)])
def test_the_matrix_is_blind_to_the_origins(name, of_theta, of_x):
    log_prob, interval, theta, expected = FAMILIES[name]
    moved = lambda t, x: log_prob(t - of_theta, x - of_x)
    metric = gm.FisherMetric(moved, interval=np.add(interval, of_x))
    if name == "mixture" and of_theta:  # the score needs steps that 1e6 + h cannot hold
        with pytest.raises(gm.MetricError, match="does not converge"):
            metric.matrix(np.add(theta, of_theta))
    else:
        assert_same_metric(metric.matrix(np.add(theta, of_theta)), expected, rtol=1e-6)
