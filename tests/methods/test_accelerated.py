import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq
from scipy.special import softmax
from sklearn.datasets import load_breast_cancer
from sklearn.preprocessing import scale

import geomirror as gm
from geomirror import problems

AMD = gm.AcceleratedMirrorDescent
ENTROPY = gm.Entropy(gm.Simplex())
CENTER, START = np.array([0.5, 0.3, 0.2]), np.array([0.2, 0.3, 0.5])
BOWL = problems.Quadratic(np.eye(3) / 2, CENTER)


def path(problem, method, steps, metric=ENTROPY, x0=START):
    options = {"jac": problem.jac, "maxiter": steps, "tol": 0, "keep_path": True}
    return gm.minimize(problem.fun, x0, metric, method, **options).path


def smoothed_step(x, v, eps):
    """The step of the smoothed entropy, by root finding in place of the sort."""
    step = lambda c: np.maximum(0, np.exp(c) * (x + eps) * np.exp(-v / eps) - eps)
    return step(brentq(lambda c: step(c).sum() - 1, -300, 300, xtol=1e-16))


@pytest.mark.parametrize("eps", [1e-2, 1, 1e3])
def test_the_smoothed_entropy_step_is_exact(eps):
    metric, rng = gm.SmoothedEntropy(eps), np.random.default_rng(0)
    for _ in range(20):
        x, v = rng.dirichlet(np.ones(7)), 0.3 * rng.normal(size=7)
        assert_allclose(metric.to_primal(metric.to_dual(x) - v), smoothed_step(x, v, eps), 0, 1e-11)


def test_the_smoothed_entropy_step_does_not_overflow():
    assert list(gm.SmoothedEntropy(1e-6).to_primal([1e300, -1e300, 0])) == [1, 0, 0]


@pytest.mark.parametrize("restart", [None, "gradient", "speed", "function", 7])
def test_the_iterates_are_those_of_algorithms_1_and_2(restart):
    problem, s, r, gamma, eps = problems.Quadratic(np.diag([1, 2, 0.5]), CENTER), 0.04, 4, 1.5, 0.5
    iterate = z = x = START
    expected, clock, speed, restarts = [START], 0, 0.0, 0
    for _ in range(80):
        before, x = x, (r * z + clock * iterate) / (r + clock)
        z = softmax(np.log(z) - clock * s / r * problem.jac(x))
        iterate = smoothed_step(x, gamma * s * problem.jac(x), eps)
        clock, last_speed, speed = clock + 1, speed, np.linalg.norm(x - before)
        fired = {
            "gradient": (x - before) @ problem.jac(before) > 1e-20,
            "speed": clock >= 20 and speed < last_speed,
            "function": clock > 1 and problem.fun(iterate) > problem.fun(expected[-1]),
            7: clock == 7,
        }
        if fired.get(restart):
            z, clock, restarts = x, 0, restarts + 1
        expected.append(iterate)
    method = AMD(s, r=r, gamma=gamma, regularizer=gm.SmoothedEntropy(eps), restart=restart)
    assert (restarts > 0) == (restart is not None)
    assert_allclose(path(problem, method, 80), expected, atol=1e-11)


def test_nesterov_with_r_2_is_the_classical_method():
    x = y = START
    for k in range(1, 21):
        y, last = x - 0.3 * BOWL.jac(x), y
        x = y + (k - 1) / (k + 2) * (y - last)
    assert_allclose(path(BOWL, gm.Nesterov(0.3), 20, gm.Euclidean())[-1], y, rtol=1e-13)


def test_adaptive_averaging_without_room_to_adapt_is_algorithm_1():
    R = gm.SmoothedEntropy(1)
    adaptive = gm.AdaptiveAveraging(0.01, beta=4, beta_max=4, gamma=16, regularizer=R)
    plain = AMD(0.16, r=4, gamma=1, regularizer=R)
    assert_allclose(path(BOWL, adaptive, 150), path(BOWL, plain, 150), atol=1e-13)


def test_the_redo_keeps_the_lyapunov_function_from_rising():
    s, iterate, z, b, printed = 1 / 216, START, START, 3.0, []
    for k in range(79):  # without the redo
        printed.append(s * k**2 * BOWL.fun(iterate) + CENTER @ np.log(CENTER / z))
        x = (b * z + iterate) / (1 + b)
        z = softmax(np.log(z) - 3 * k * s * BOWL.jac(x))
        last, iterate = iterate, smoothed_step(x, 27 * s * BOWL.jac(x), 1)
        b = 3 / (k + 1) if BOWL.fun(iterate) > BOWL.fun(last) else min(b, 9 / (k + 1))
    assert_allclose(printed[77:], [1.0808e-8, 1.0866e-8], rtol=1e-4)

    method = gm.AdaptiveAveraging(s, beta_max=9, regularizer=gm.SmoothedEntropy(1))
    options = {"minimizer": CENTER, "jac": BOWL.jac, "maxiter": 120, "smoothness": 1}
    certificate = gm.certify(BOWL.fun, START, ENTROPY, method, **options)
    assert certificate.violations == ()
    assert np.all(np.diff(certificate.lyapunov[1:]) < 0)


@pytest.mark.parametrize("make", [AMD, lambda s: gm.Nesterov(s, r=3)])
def test_the_method_tends_to_the_flow_as_the_step_shrinks(make):
    metric, errors = ENTROPY if make is AMD else gm.Euclidean(), []
    for steps in (100, 400, 1600):
        times = np.linspace(0, 8, steps + 1)
        flow = gm.accelerated_flow(BOWL.fun, START, metric, times, jac=BOWL.jac)
        errors.append(np.abs(path(BOWL, make(times[1] ** 2), steps, metric) - flow.x).max())
    assert_allclose(np.divide(errors[:-1], errors[1:]), 4, rtol=0.1)  # first order in √s


@pytest.mark.parametrize("restart", ["gradient", "speed", "function", 60])
@pytest.mark.parametrize("method", [AMD, gm.Nesterov])
def test_restarts_converge_linearly_on_a_strongly_convex_problem(method, restart):
    problem = problems.Quadratic(np.diag([1, 0.01, 0.003]), [0, 0, 0])
    gaps = lambda rule: np.array(
        [*map(problem.fun, path(problem, method(0.25, restart=rule), 1500, gm.Euclidean()))]
    )
    # Any polynomial rate gains ever less in each further stretch of 300 steps.
    decades = lambda rule: -np.diff(np.log10(gaps(rule)[300:1500].reshape(4, -1).max(axis=1)))
    assert decades(restart).min() > 1.5 > decades(None)[-1]


def test_a_weight_that_underflowed_comes_back_even_across_a_restart():
    stepper = gm.Stepper(ENTROPY, AMD(1.0, restart=3), [0.5, 0.5])
    for _ in range(5):
        stepper.update([1000.0, 0.0])
    assert stepper.iterate[0] == 0
    for _ in range(30):
        stepper.update([-1000.0, 0.0])
    assert stepper.iterate[0] > 0.5


poisson = problems.PoissonLikelihood(np.eye(4) + 0.1, (np.eye(4) + 0.1) @ [1, 20, 0.1, 3])
kl = problems.KLDivergence([0.7, 0.299, 0.001])
ROUGH = [
    (kl, ENTROPY, kl.target),
    (kl, gm.Burg(gm.Simplex()), kl.target),
    (kl, gm.Euclidean(gm.Simplex()), kl.target),
    (kl, gm.SmoothedEntropy(0.1), kl.target),
    (poisson, gm.Entropy(gm.Orthant()), [1, 20, 0.1, 3]),
    (poisson, gm.Burg(gm.Orthant()), [1, 20, 0.1, 3]),
    (poisson, gm.Euclidean(gm.Orthant()), [1, 20, 0.1, 3]),
    # For a quadratic fit on [−1, 1], the optimal design puts a third on each of −1, 0 and 1.
    (
        problems.DOptimalDesign(np.vander(np.linspace(-1, 1, 5), 3)),
        ENTROPY,
        np.array([1, 0, 1, 0, 1]) / 3,
    ),
]


@pytest.mark.parametrize(("problem", "metric", "minimizer"), ROUGH)
@pytest.mark.parametrize("method", [None, AMD(), gm.AdaptiveAveraging(), "other"], ids=str)
def test_backtracking_needs_no_global_smoothness(problem, metric, minimizer, method):
    if method == "other":
        euclidean = isinstance(metric, gm.Euclidean)
        method = gm.Nesterov() if euclidean else AMD(regularizer=gm.Euclidean(metric.domain))
    result = gm.minimize(problem.fun, problem.x0, metric, method, jac=problem.jac, maxiter=10_000)
    assert result.success, result.message
    assert_allclose(result.x, minimizer, rtol=1e-4, atol=1e-5)


def test_the_default_finds_a_d_optimal_design_in_a_thousand_gradients():
    points = scale(load_breast_cancer().data)
    problem = problems.DOptimalDesign(points)
    result = gm.minimize(problem.fun, problem.x0, problem.metric, jac=problem.jac)
    variances = np.einsum(
        "ij,ji->i", points, np.linalg.solve((points.T * result.x) @ points, points.T)
    )
    assert result.njev <= 1000
    assert variances.max() - 30 <= 1.01e-6  # the equivalence theorem of Kiefer and Wolfowitz


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: AMD(restart="often"), "gradient, speed"),
        (lambda: AMD(restart=1), "at least 2"),
        (lambda: AMD(r=0), "positive"),
        (lambda: AMD(regularizer=gm.Paraboloid()), "with a dual"),
        (lambda: gm.AdaptiveAveraging(beta_max=2), "at least 3"),
        (lambda: gm.Stepper(ENTROPY, AMD(1, regularizer=gm.Euclidean()), START), "one domain"),
        (lambda: gm.Stepper(ENTROPY, AMD(1, restart="function"), START), "needs values"),
        (lambda: gm.Stepper(ENTROPY, gm.Nesterov(1), START), "Euclidean"),
        (lambda: gm.Stepper(gm.Paraboloid(), gm.Nesterov(1), START), "dual"),
    ],
)
def test_bad_settings_are_refused(call, words):
    with pytest.raises(gm.GeomirrorError, match=words):
        call()
