"""Each rate holds at the limit of its hypotheses, and fails when one is broken."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

import geomirror as gm

AMD, Cubic = gm.AcceleratedMirrorDescent, gm.AcceleratedCubicNewton
EUCLIDEAN, ENTROPY = gm.Euclidean(), gm.Entropy(gm.Simplex())
PLAIN = [gm.MirrorDescent, gm.DualAveraging]
CURVATURES = np.array([1, 0.04])


def bowl(w):
    return w @ w / 2, w


def valley(w):
    return w @ (CURVATURES * w) / 2, CURVATURES * w


def well(w):
    return 1 - np.exp(-w @ w), 2 * w * np.exp(-w @ w)


def log_cosh(w):
    return np.sum(np.logaddexp(w, -w)), np.tanh(w)


def cubic(lipschitz, **settings):
    return Cubic(lipschitz, hess=lambda w: np.diag(np.cosh(w) ** -2), **settings)


def certify(pair, x0, method, metric=EUCLIDEAN, maxiter=60, **options):
    options = {"minimizer": np.zeros(len(x0)), "jac": True, "maxiter": maxiter} | options
    return gm.certify(pair, x0, metric, method, **options)


def on_simplex(seed):
    """A quadratic, its start, and its minimizer, which for odd seeds is pressed to a face."""
    rng = np.random.default_rng(seed)
    root, best, pressure = rng.normal(size=(8, 4)), rng.dirichlet(np.ones(4)), np.zeros(4)
    if seed % 2:
        best[0], pressure[0] = 0, rng.exponential()
        best /= best.sum()
    Q = root.T @ root
    pair = lambda w: ((w - best) @ Q @ (w - best) / 2 + pressure @ w, Q @ (w - best) + pressure)
    return pair, rng.dirichlet(np.ones(4) / 2), best, Q


def assert_clean(c):
    assert (c.holds, c.violations, c.unchecked) == (True, (), ())
    if c.lyapunov is not None:
        assert np.all(np.diff(c.lyapunov[1:]) <= 1e-11 * c.lyapunov[0])


def assert_fails(c, words):
    assert not c.holds
    assert words in " ".join(c.violations)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("kind", "entropic"), [*((kind, e) for kind in PLAIN for e in (0, 1)), (gm.Nesterov, 0)]
)
def test_the_rates_hold_on_the_simplex_at_the_longest_step(kind, entropic, seed):
    pair, x0, best, Q = on_simplex(seed)
    L = np.abs(Q).max() if entropic else np.linalg.norm(Q, 2)
    metric = ENTROPY if entropic else gm.Euclidean(gm.Simplex())
    assert_clean(certify(pair, x0, kind(1 / L), metric, minimizer=best, smoothness=L))


@pytest.mark.parametrize("kind", PLAIN)
def test_entropic_descent_on_a_linear_cost_has_its_closed_form(kind):
    cost, k = np.array([0.0, 1.0]), np.arange(61)
    c = certify(lambda w: (cost @ w, cost), [0.5, 0.5], kind(0.5), ENTROPY, minimizer=[1, 0])
    assert_clean(c)
    assert_allclose(c.bound[1:], math.log(2) / (0.5 * k[1:]))
    expected = k / 2 / (1 + np.exp(k / 2)) + np.log1p(np.exp(-k / 2))
    assert_allclose(c.lyapunov, expected, atol=1e-14)


def test_the_lyapunov_function_of_dual_averaging_counts_what_the_edge_cut_off():
    # The first coordinate overshoots to the edge, where Z is kept, and comes back.
    Q, best = np.array([[1, 0.9], [0.9, 1]]), np.array([0.1, 0.1])
    pair = lambda w: ((w - best) @ Q @ (w - best) / 2, Q @ (w - best))
    c = certify(pair, [0.2, 3], gm.DualAveraging(0.5), gm.Euclidean(gm.Orthant()), minimizer=best)
    assert_clean(c)
    Z = [0.2, 3] - 0.5 * pair(np.array([0.2, 3]))[1]
    x = Z.clip(0)
    assert_allclose(c.lyapunov[1], 0.5 * pair(x)[0] + best @ best / 2 + x @ x / 2 - Z @ best)


@pytest.mark.parametrize("kind", PLAIN)
def test_smoothness_relative_to_the_potential_is_enough(kind):
    counts = np.array([1.0, 3.0])  # the Poisson loss is Σcounts-smooth relative to Burg's entropy
    pair = lambda w: (np.sum(w - counts * np.log(w)), 1 - counts / w)
    assert_clean(certify(pair, [9, 0.1], kind(1 / 4), gm.Burg(gm.Orthant()), minimizer=counts))


@pytest.mark.parametrize("kind", [*PLAIN, gm.Nesterov])
def test_a_rate_fails_for_a_long_step_or_a_nonconvex_objective(kind):
    assert_fails(certify(bowl, [1], kind(2)), "step is too long")
    assert_fails(certify(bowl, [1], kind(2), smoothness=1), "step is 2, above")
    assert_fails(certify(well, [3], kind(0.5)), "not convex")


@pytest.mark.parametrize("kind", PLAIN)
def test_entropic_descent_fails_for_a_long_step(kind):
    pair, x0, best, _ = on_simplex(0)
    assert_fails(certify(pair, x0, kind(3), ENTROPY, minimizer=best), "step is too long")


def test_the_quantities_of_nesterovs_method_have_their_closed_forms():
    # f = x²/2 from 1 with s = 1/2: y = 1, 1/2, 1/4, and z = 1, 1/2, 1/8.
    c = certify(bowl, [1], gm.Nesterov(0.5), maxiter=2)
    assert_allclose(c.bound, [np.inf, 1, 4 / 9])
    assert_allclose(c.lyapunov, [1 / 2, 1 / 16 + 1 / 8, 9 / 8 / 32 + 1 / 128])


def test_nesterovs_rate_fails_with_too_little_friction():
    assert_fails(certify(bowl, [1], gm.Nesterov(0.01, r=0.5), maxiter=200), "r is 0.5")


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", [AMD, gm.Nesterov])
def test_periodic_restarts_converge_linearly(kind, seed):
    pair, x0, best, Q = on_simplex(seed)
    mu, *_, L = np.linalg.eigvalsh(Q)
    period = math.ceil(8 * math.sqrt(L / mu))
    method, metric = kind(0.5 / L, restart=period), gm.Euclidean(gm.Simplex())
    known = {"minimizer": best, "smoothness": L, "strong_convexity": mu}
    c = certify(pair, x0, method, metric, 3 * period, **known)
    assert_clean(c)
    constant = 10 * (1 + 2 * L / mu) if kind is AMD else 8 * L / mu
    factor = constant / (period + method.r - 1) ** 2
    assert_allclose(c.bound[period + 1 :] / c.bound[1:-period], factor)


@pytest.mark.parametrize(("kind", "least"), [(AMD, 21), (gm.Nesterov, 14)])
def test_the_linear_rate_needs_a_long_period_and_strong_convexity(kind, least):
    run = lambda pair, period, mu: certify(
        pair, [1, 1], kind(0.5, restart=period), maxiter=300, smoothness=1, strong_convexity=mu
    )
    assert_clean(run(valley, least, 0.04))
    assert_fails(run(valley, least - 1, 0.04), f"needs at least {least}")
    quartic = lambda w: (np.sum(w**4) / 12, w**3 / 3)
    assert_fails(run(quartic, 20, 0.5), "not convex with strong_convexity")


def test_restarts_have_no_linear_rate_under_an_unbounded_metric():
    pair, x0, best, _ = on_simplex(0)
    method = AMD(1e-3, restart=20, regularizer=gm.SmoothedEntropy(1))
    c = certify(pair, x0, method, ENTROPY, minimizer=best, strong_convexity=1e-3)
    assert_fails(c, "H is unbounded")


def restarted_flow(pair, period, mu):
    times = period * np.arange(9) / 2
    flow = gm.accelerated_flow(pair, [1], EUCLIDEAN, times, jac=True, restart=period)
    return gm.certify_flow(pair, flow, EUCLIDEAN, minimizer=[0], jac=True, strong_convexity=mu)


def test_a_restarted_flow_converges_linearly():
    c = restarted_flow(bowl, 6, 1)
    assert_clean(c)
    assert_allclose(c.bound[1:], np.outer(0.25 ** np.arange(4), [1 / 2, 1 / 8]).ravel())
    assert_fails(restarted_flow(bowl, 2, 1), "needs over 3")
    assert_fails(restarted_flow(lambda w: (w[0] ** 4 / 4, w**3), 30, 1), "not convex with")


def averaged(pair, x0, times, metric=EUCLIDEAN, best=(0,)):
    flow = gm.gradient_flow(pair, x0, metric, times, jac=True)
    return gm.certify_flow(pair, flow, metric, minimizer=best, jac=True, average=True)


def test_the_time_average_is_exact_however_few_the_times():
    t = np.array([0.5, 40, 40])
    c = averaged(bowl, [1], [0, *t])
    assert_clean(c)
    assert_allclose(c.gaps, np.append(1, -np.expm1(-t) / t) ** 2 / 2, rtol=1e-8)
    assert_allclose(c.bound[1:], 0.5 / t)
    cost = np.array([0.0, 1.0])
    c = averaged(lambda w: (cost @ w, cost), [0.5, 0.5], t, ENTROPY, [1, 0])
    assert_clean(c)
    assert_allclose(c.gaps, (math.log(2) - np.log1p(np.exp(-t))) / t, rtol=1e-8)


def test_the_rate_of_the_time_average_fails_for_a_nonconvex_objective():
    assert_fails(averaged(well, [3], [1, 20]), "not convex")


def test_the_cubic_rate_holds_with_the_least_lipschitz_constant():
    L, k = 4 / 27**0.5, np.arange(1, 61)  # the largest third derivative of log cosh
    c = certify(log_cosh, [3, -4], cubic(L))
    assert_clean(c)
    assert_allclose(c.bound[1:], 14 * L * 125 / (k * (k + 1) * (k + 2)))
    (violation,) = certify(log_cosh, [3, -4], cubic(L / 2)).violations
    assert "above lipschitz" in violation


def test_the_cubic_rate_fails_for_a_false_constant_or_a_nonconvex_objective():
    assert_fails(certify(log_cosh, [3, -4], cubic(1e-3), maxiter=10), "above lipschitz")
    method = Cubic(4, hess=lambda w: (2 - 4 * w**2) * np.exp(-w @ w))
    assert_fails(certify(well, [5], method), "not convex")


def test_adaptive_averaging_is_outside_the_cubic_theorem():
    c = certify(log_cosh, [3, -4], cubic(1, beta_max=6))
    assert (c.holds, c.violations) == (True, ("beta_max is 6; the rate is proved only for 3",))


@pytest.mark.parametrize(
    "method", [gm.MirrorDescent(0.5), gm.DualAveraging(0.5), gm.Nesterov(0.5), Cubic(1)], ids=repr
)
def test_a_tree_under_a_product_is_certified(method):
    metric = gm.ProductMetric({"a": EUCLIDEAN, "b": EUCLIDEAN})
    fun = lambda p: (p["a"] @ p["a"] + p["b"] ** 2) / 2
    x0, best = {"a": np.ones(2), "b": 2.0}, {"a": np.zeros(2), "b": 0.0}
    assert_clean(gm.certify(fun, x0, metric, method, minimizer=best, maxiter=5))


@pytest.mark.parametrize(
    ("make", "options", "words"),
    [
        (gm.accelerated_flow, {"average": True}, "average is for gradient_flow"),
        (gm.gradient_flow, {"strong_convexity": 1}, "for an accelerated_flow"),
        (gm.accelerated_flow, {"metric_upper": 1}, "positive strong_convexity"),
    ],
)
def test_an_option_of_another_flow_is_refused(make, options, words):
    flow = make(bowl, [1], EUCLIDEAN, [1], jac=True)
    with pytest.raises(gm.ArgumentError, match=words):
        gm.certify_flow(bowl, flow, EUCLIDEAN, minimizer=[0], jac=True, **options)


@pytest.mark.parametrize("method", [AMD(0.1), gm.Nesterov(0.1, restart="speed")], ids=repr)
def test_a_linear_rate_is_refused_without_a_period(method):
    with pytest.raises(gm.ArgumentError, match="a period as its restart"):
        certify(bowl, [1], method, strong_convexity=1)
