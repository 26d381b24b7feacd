import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import geomirror as gm
from geomirror import problems

AMD = gm.AcceleratedMirrorDescent
ENTROPY = gm.Entropy(gm.Simplex())
TIMES = np.linspace(0, 30, 121)


def random_problem(seed):
    """A quadratic with its minimizer inside, or on a face with a gradient that presses on it."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(3, 7))
    root = rng.normal(size=(n + 1, n))
    Q, best, pressure = root.T @ root, rng.dirichlet(np.ones(n)), np.zeros(n)
    if seed % 2:
        best[0], pressure[0] = 0, rng.exponential()
        best /= best.sum()
    return problems.Quadratic(Q, best - np.linalg.solve(2 * Q, pressure)), best


def certify(problem, best, method, metric=ENTROPY, **options):
    options = {"smoothness": problem.smoothness, "maxiter": 300, "jac": problem.jac} | options
    return gm.certify(problem.fun, problem.x0, metric, method, minimizer=best, **options)


def never_rises(values, slack=1e-12):
    return np.all(np.diff(values) <= slack * np.abs(values).max())


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("adaptive", [False, True])
def test_the_discrete_theorems_hold_at_their_step_limits(seed, adaptive):
    problem, best = random_problem(seed)
    eps, gamma = [0.1, 1, 3][seed % 3], 18 if adaptive else 1
    s = eps / (1 + len(best) * eps) / (2 * problem.smoothness * gamma)
    kind = gm.AdaptiveAveraging if adaptive else AMD
    certificate = certify(problem, best, kind(s, regularizer=gm.SmoothedEntropy(eps)))
    assert (certificate.holds, certificate.violations, certificate.unchecked) == (True, (), ())
    assert never_rises(certificate.lyapunov[1:])
    assert np.all(certificate.gaps <= certificate.bound)


def test_the_quantities_of_algorithm_1_have_their_closed_forms():
    # f = x²/2 from 1 with s = 1/2: x̃ = 1, 1/2, 7/16 and z̃ = 1, 1, 41/48.
    c = gm.certify(lambda w: w @ w / 2, [1], gm.Euclidean(), AMD(0.5), minimizer=[0], maxiter=2)
    gaps = np.array([1, 1 / 4, 49 / 256]) / 2
    assert_allclose(c.gaps, gaps)
    assert_allclose(c.bound, [np.inf, 9.5, 9.5 / 4])
    assert_allclose(
        c.lyapunov, np.array([0, 1, 4]) / 6 * gaps + 1.5 * np.array([1, 1, 41 / 48]) ** 2
    )
    assert_allclose(c.energy, gaps + np.array([0, 18 / 4, 4.5 * (20 / 48) ** 2]) / 2)
    assert "smoothness" in c.unchecked[0]


@pytest.mark.parametrize(
    ("method", "options", "words"),
    [
        (AMD(1e-3), {}, "regularizer Entropy(Simplex()) is not smooth"),
        (AMD(1.0, regularizer=gm.SmoothedEntropy(1)), {}, "step is 1, above"),
        (AMD(1e-4, gamma=0.5, regularizer=gm.SmoothedEntropy(1)), {}, "gamma is 0.5, below"),
        (AMD(1e-4, r=2, regularizer=gm.SmoothedEntropy(1)), {}, "r is 2"),
        (AMD(1e-4, restart=9, regularizer=gm.SmoothedEntropy(1)), {}, "no restarts"),
        (AMD(1e-4, regularizer=gm.SmoothedEntropy(1)), {"smoothness": 1e-3}, "above smoothness"),
        (gm.AdaptiveAveraging(1e-5, beta=2, regularizer=gm.SmoothedEntropy(1)), {}, "beta is 2"),
        (gm.AdaptiveAveraging(1e-5, gamma=9, regularizer=gm.SmoothedEntropy(1)), {}, "= 18"),
    ],
)
def test_the_broken_hypothesis_is_named(method, options, words):
    (violation,) = certify(*random_problem(0), method, **options).violations
    assert words in violation


def test_a_certificate_fails_for_a_step_that_is_too_long():
    certificate = certify(*random_problem(0), AMD(10.0, regularizer=gm.SmoothedEntropy(1)))
    assert not certificate
    assert "FAILS" in str(certificate)


def test_a_certificate_fails_for_a_false_minimizer():
    problem, _ = random_problem(0)
    certificate = certify(problem, problem.x0, AMD(1e-3, regularizer=gm.SmoothedEntropy(1)))
    assert not certificate.holds
    assert "minimizer is not one" in certificate.violations[0]


@pytest.mark.parametrize(
    ("step", "upper", "holds", "broken"),
    [(1 / 8, 2, True, ""), (3, 2, False, "step"), (1 / 8, 1.1, True, "eigenvalues")],
)
def test_theorem_2_for_mirrorless(step, upper, holds, broken):
    metric = gm.LowRankMetric(1, lambda w: w / np.sqrt(1 + w @ w))
    constants = {"smoothness": 4, "strong_convexity": 1, "metric_lower": 1, "metric_upper": upper}
    fun = lambda w: (w[0] ** 2 + 4 * w[1] ** 2) / 2
    c = gm.certify(
        fun, [2, 1], metric, gm.Mirrorless(step), minimizer=[0, 0], maxiter=30, **constants
    )
    assert (c.holds, c.lyapunov, c.energy, len(c.violations)) == (holds, None, None, bool(broken))
    assert broken in "".join(c.violations)
    if not broken:
        assert_allclose(c.bound, 4 * np.exp(-np.arange(31) / 16))


@pytest.mark.parametrize(
    ("method", "constants", "words"),
    [
        (AMD(), {}, "fixed step"),
        (gm.NaturalGradient(0.1), {}, "no theorem"),
        (gm.Mirrorless(0.1), {"smoothness": 1}, "four positive constants"),
        (AMD(0.1), {"lipschitz": 1}, "no constant lipschitz"),
    ],
)
def test_what_has_no_theorem_is_refused(method, constants, words):
    with pytest.raises(gm.ArgumentError, match=words):
        gm.certify(lambda w: w @ w, [1], gm.Euclidean(), method, minimizer=[0], **constants)


FLOWS = {
    "r = 2": {"r": 2},
    "r = 5": {"r": 5},
    "cubic": {"weights": gm.Weights.polynomial(3, t0=0.25)},
    "adaptive": {"weights": gm.Weights.polynomial(2, 3, t0=0.25, adaptive=True)},
}


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("metric", [ENTROPY, gm.Euclidean(gm.Simplex())], ids=repr)
@pytest.mark.parametrize("name", [*FLOWS, "unaccelerated"])
def test_the_theorems_hold_along_flows(seed, metric, name):
    problem, best = random_problem(seed)
    arguments = problem.fun, problem.x0, metric
    if name in FLOWS:
        times = TIMES[:25] if name != "cubic" else TIMES[:13]
        flow = gm.accelerated_flow(*arguments, times + 0.25, jac=problem.jac, **FLOWS[name])
    else:
        flow = gm.gradient_flow(
            *arguments, TIMES / (1 if metric is ENTROPY else 1e3), jac=problem.jac
        )
    certificate = gm.certify_flow(problem.fun, flow, metric, minimizer=best, jac=problem.jac)
    assert (certificate.holds, certificate.violations) == (True, ())
    assert never_rises(certificate.lyapunov, 1e-9)
    assert never_rises(certificate.energy, 1e-9)


def test_the_lyapunov_function_of_the_flow_has_its_closed_form():
    fun, t = lambda w: w @ w / 2, TIMES[1:]
    flow = gm.accelerated_flow(fun, [1], gm.Euclidean(), t)
    certificate = gm.certify_flow(fun, flow, gm.Euclidean(), minimizer=[0])
    x, z = 3 * (np.sin(t) - t * np.cos(t)) / t**3, np.sin(t) / t
    assert_allclose(certificate.lyapunov, t**2 / 6 * x**2 + 1.5 * z**2, rtol=1e-7)
    assert_allclose(certificate.bound, 4.5 / t**2)


def test_a_flow_with_too_little_weight_fails_its_certificate():
    fun, weights = lambda w: w @ w / 2, gm.Weights.polynomial(4, beta=1)
    flow = gm.accelerated_flow(fun, [1], gm.Euclidean(), np.linspace(1, 6, 50), weights=weights)
    certificate = gm.certify_flow(fun, flow, gm.Euclidean(), minimizer=[0])
    assert not certificate.holds
    assert "derivative of rate" in certificate.violations[0]


@pytest.mark.parametrize("make", [gm.gradient_flow, gm.accelerated_flow])
def test_a_flow_is_certified_only_with_what_made_it(make):
    fun, x0 = lambda w: (w - 2) @ (w - 2), [1, 1]
    flow = pickle.loads(pickle.dumps(make(fun, x0, gm.Entropy(gm.Orthant()), [1, 2])))
    assert gm.certify_flow(fun, flow, gm.Entropy(gm.Orthant()), minimizer=[2, 2])
    for other in (gm.Euclidean(), gm.Euclidean(gm.Orthant()), gm.Burg(gm.Orthant())):
        with pytest.raises(gm.ArgumentError, match="made with Entropy"):
            gm.certify_flow(fun, flow, other, minimizer=[2, 2])
    with pytest.raises(gm.ArgumentError, match="not the objective"):
        gm.certify_flow(lambda w: fun(w) / 9, flow, gm.Entropy(gm.Orthant()), minimizer=[2, 2])


def test_a_tensors_flow_is_certified_with_its_potential():
    fun, tensor = lambda w: w @ w, gm.DiagonalMetric(np.cosh)
    flow = gm.gradient_flow(fun, [1, 2], tensor, [1, 2])
    certificate = gm.certify_flow(fun, flow, gm.recover_potential(tensor, [0, 0]), minimizer=[0, 0])
    divergence = sum(1 - np.cosh(x) + x * np.sinh(x) for x in (1, 2))
    assert_allclose(certificate.bound, [divergence, divergence / 2])
    with pytest.raises(gm.ArgumentError, match="another metric"):
        gm.certify_flow(fun, flow, gm.Euclidean(), minimizer=[0, 0])


def test_a_stochastic_flow_has_no_certificate():
    noisy = {"sample": lambda rng: rng.normal(), "eta": 0.1, "nu": 0.1, "rng": 0}
    flow = gm.stochastic_flow(lambda w, z: w + z, [1], gm.Euclidean(), [0, 1], **noisy)
    with pytest.raises(gm.ArgumentError, match="covers no other"):
        gm.certify_flow(lambda w: w @ w / 2, flow, gm.Euclidean(), minimizer=[0])


@pytest.mark.parametrize("make", [gm.gradient_flow, gm.accelerated_flow])
def test_a_flow_that_reached_no_time_has_no_certificate(make):
    fun, metric = lambda w: -w[0], gm.Burg(gm.Orthant())
    with pytest.warns(gm.GeomirrorWarning, match="ends before"):
        flow = make(fun, [1], metric, [9])
    with pytest.raises(gm.ArgumentError, match="none of its times"):
        gm.certify_flow(fun, flow, metric, minimizer=[1])
