"""A certificate says the same in any units, and names what voids it."""

import re
from dataclasses import dataclass

import numpy as np
import pytest
from numpy.testing import assert_allclose

import geomirror as gm

AMD = gm.AcceleratedMirrorDescent
FLOWS = [gm.gradient_flow, gm.accelerated_flow]
TURN = np.array([[0.6, -0.8], [0.8, 0.6]])


def quadratic(Q):
    return lambda u: (u @ Q @ u / 2, Q @ u)


def well(u):
    return 1 - np.exp(-u @ u), 2 * u * np.exp(-u @ u)


def log_cosh(u):
    return np.sum(np.logaddexp(u, -u)), np.tanh(u)


VALLEY = quadratic(np.diag([1, 1e-4]))
# The objective, the start, the claimed minimizer, and words of the one violation.
CASES = {
    "true": (log_cosh, [2, -1], [0, 0], ""),
    "typed": (quadratic(np.diag([1, 0.3])), [2, -1], [1e-6, -1e-6], ""),
    "false": (VALLEY, [1, 5], [0, 5], "minimizer is not one"),
    "false, from afar": (VALLEY, [1e4, 5], [0, 5], "minimizer is not one"),
    "false, askew": (
        quadratic(TURN @ np.diag([1, 1e-6]) @ TURN.T),
        TURN @ [1, 5],
        TURN @ [1e-4, 5],
        "minimizer is not one",
    ),
    "nonconvex": (well, [2, 1], [0, 0], "not convex"),
    "barely nonconvex": (well, [0.8, 0], [0, 0], "not convex"),
}


@dataclass
class Units:
    """The objective times `height`, of w = origin + lengths·u."""

    height: float = 1.0
    lengths: np.ndarray | float = 1.0
    origin: np.ndarray | float = 0.0

    def point(self, u):
        return self.origin + self.lengths * np.array(u, float)

    def objective(self, pair):
        def fun(w):
            value, gradient = pair((w - self.origin) / self.lengths)
            return self.height * value, self.height * gradient / self.lengths

        return fun

    def certify(self, how, pair, start, best):
        fun, x0 = self.objective(pair), self.point(start)
        metric = gm.Mahalanobis(np.diag(np.ones(2) / self.lengths**2))
        known = {"minimizer": self.point(best), "jac": True}
        # A flow's rtol is relative to the point, so a far origin takes its digits.
        rtol = 1e-13 if np.any(self.origin) else 1e-10
        if how is gm.gradient_flow:
            flow = how(fun, x0, metric, np.arange(4) / self.height, jac=True, rtol=rtol)
        elif how is gm.accelerated_flow:
            flow = how(fun, x0, metric, np.arange(4) / self.height**0.5, jac=True, rtol=rtol)
        else:
            return gm.certify(fun, x0, metric, how(0.02 / self.height), maxiter=20, **known)
        return gm.certify_flow(fun, flow, metric, **known)


def random_units(seed):
    rng = np.random.default_rng(seed)
    lengths = 10 ** rng.uniform(-8, 8, 2)
    return [
        Units(1e-12),
        Units(1e12),
        Units(lengths=rng.permutation([1e-8, 1e8])),
        Units(origin=1e6),
        Units(10 ** rng.uniform(-12, 12), lengths, 1e6 * lengths * rng.choice([-1, 0, 1], 2)),
    ]


def wording(texts):
    """Without the numbers, and the limit on gamma, which is in ℓ₂ and so has units."""
    return [re.sub(r"\[.*\]|-?\d[\d.e+-]*", "#", text) for text in texts if "gamma is" not in text]


@pytest.mark.parametrize("how", [AMD, gm.AdaptiveAveraging, *FLOWS])
@pytest.mark.parametrize(("seed", "case"), list(enumerate(CASES)))
def test_a_certificate_does_not_depend_on_the_units(how, seed, case):
    *problem, words = CASES[case]
    plain = Units().certify(how, *problem)
    assert [words in text for text in plain.violations] == [True] * bool(words)
    if "convex" not in words:
        assert plain.holds == (not words)
    for units in random_units(seed):
        other = units.certify(how, *problem)
        assert other.holds == plain.holds
        assert wording(other.violations) == wording(plain.violations)
        assert wording(other.unchecked) == wording(plain.unchecked)
        share = 1e-6 if how in FLOWS and np.any(units.origin) else 1e-7
        assert_allclose(other.gaps / units.height, plain.gaps, atol=share * plain.gaps[0])
        assert_allclose(other.bound / units.height, plain.bound, rtol=1e-7)
        assert_allclose(other.lyapunov, plain.lyapunov, atol=share * plain.lyapunov.max())


@pytest.mark.parametrize("method", [gm.MirrorDescent, gm.Mirrorless])
@pytest.mark.parametrize(
    ("smooth", "strong", "words"), [(4, 1, ""), (3, 1, "above smoothness"), (4, 2, "not convex")]
)
@pytest.mark.parametrize(
    "units", [Units(), Units(1e-12, 1e8), Units(1e12, 1e-8), Units(origin=1e6)], ids=str
)
def test_theorem_2_does_not_depend_on_the_units(method, smooth, strong, words, units):
    h, curvature = units.lengths**-2, units.height / units.lengths**2
    certificate = gm.certify(
        units.objective(quadratic(np.diag([1, 4]))),
        units.point([0.2, 0.1]),
        gm.Mahalanobis(h * np.eye(2)),
        method(1 / 8 / units.height),
        minimizer=units.point([0, 0]),
        jac=True,
        maxiter=60,
        smoothness=smooth * curvature,
        strong_convexity=strong * curvature,
        metric_lower=h,
        metric_upper=h,
    )
    assert [words in text for text in certificate.violations] == [True] * bool(words)
    assert (certificate.holds, certificate.unchecked) == (True, ())
    assert_allclose(certificate.bound / units.height, 0.04 * np.exp(-strong * np.arange(61) / 8))


@pytest.mark.parametrize("how", [AMD, *FLOWS])
@pytest.mark.parametrize("away", [0, 1])
@pytest.mark.parametrize("seed", range(4))
def test_rounding_in_an_expanded_quadratic_refutes_nothing(how, away, seed):
    rng = np.random.default_rng(seed)
    root, best = rng.normal(size=(3, 2)), 1e4 * rng.uniform(0.5, 2, 2)
    Q = root.T @ root
    b = Q @ best
    pair = lambda w: (w @ Q @ w / 2 - b @ w + b @ best / 2, Q @ w - b)
    start = best + away * rng.normal(size=2)
    certificate = Units().certify(how, pair, start, best)
    assert (certificate.holds, certificate.violations) == (True, ())
    assert not Units().certify(how, pair, start, best + 0.05).holds


@pytest.mark.parametrize(
    ("metric", "best", "false"),
    [
        (gm.Entropy(gm.Simplex()), [0, 0.5, 0.5], [0, 1, 0]),
        (gm.Euclidean(gm.Orthant()), [0, 0.5, 0.5], [0, 0, 0.5]),
        (gm.Euclidean(gm.Box(0, 0.4)), [0, 0.4, 0.4], [0, 0.4, 0.3]),
        (gm.Euclidean(gm.Polytope(-np.eye(3), np.zeros(3))), [0, 0.5, 0.5], [0, 0, 0.5]),
    ],
    ids=repr,
)
def test_a_minimizer_on_the_edge_is_told_from_a_false_one(metric, best, false):
    fun = lambda w: w[0] + 1e-5 * ((w[1] - 0.5) ** 2 + (w[2] - 0.5) ** 2)
    run = lambda x: gm.certify(fun, np.ones(3) / 3, metric, AMD(0.01), minimizer=x, maxiter=3)
    assert run(best).holds
    assert "minimizer is not one" in run(false).violations[-1]


def test_a_minimizer_at_a_kink_is_accepted():
    fun = lambda w: abs(w[0]) + 2 * abs(w[1])
    certificate = gm.certify(fun, [1, 2], gm.Euclidean(), AMD(0.01), minimizer=[0, 0], maxiter=9)
    assert (certificate.holds, certificate.violations) == (True, ())


def test_an_infinite_bound_does_not_hold():
    fun, burg = lambda w: w[0] + w[1], gm.Burg(gm.Orthant())
    flows = [(make(fun, [1, 2], burg, [0, 1]), burg) for make in FLOWS]
    entropy = gm.Entropy(gm.Orthant())
    flows.append((gm.gradient_flow(fun, [1, 2], entropy, [0]), entropy))
    certificates = [gm.certify_flow(fun, *each, minimizer=[0, 0]) for each in flows]
    certificates.append(gm.certify(fun, [1, 2], burg, AMD(0.01), minimizer=[0, 0], maxiter=5))
    for certificate in certificates:
        assert not certificate.holds
        assert "never finite" in certificate.violations[-1]
        assert "says nothing" in str(certificate)


def test_a_bound_on_h_that_was_seen_only_along_the_run_is_unchecked():
    constants = {"smoothness": 1, "strong_convexity": 1, "metric_lower": 1, "metric_upper": 3}
    metric, fun = gm.DiagonalMetric(lambda w: 1 + w**2), lambda w: w @ w / 2
    c = gm.certify(
        fun, [1, 1], metric, gm.Mirrorless(0.3), minimizer=[0, 0], maxiter=5, **constants
    )
    assert (c.holds, c.violations, len(c.unchecked)) == (True, (), 1)
    assert "only along the run" in c.unchecked[0]


@pytest.mark.parametrize(("given", "doubted"), [(0.5, True), (1, False), (2, False)])
def test_a_constant_that_is_better_than_the_catalogues_is_unchecked(given, doubted):
    options = {"minimizer": [0], "maxiter": 3, "smoothness": 2, "mirror_smoothness": given}
    c = gm.certify(lambda w: w @ w, [1], gm.Euclidean(), AMD(0.01, gamma=2), **options)
    assert ["mirror_smoothness" in text for text in c.unchecked] == [True] * doubted


@pytest.mark.parametrize(("minimizer", "words"), [([0, 0, 0], "has shape"), ([0, 1], "not finite")])
def test_an_unusable_minimizer_is_refused(minimizer, words):
    pair, metric = lambda w: (np.sum(w - np.log(w)), 1 - 1 / w), gm.Entropy(gm.Orthant())
    flow = gm.gradient_flow(pair, [2, 3], metric, [1], jac=True)
    with pytest.raises(gm.ArgumentError, match=words):
        gm.certify_flow(pair, flow, metric, minimizer=minimizer, jac=True)


def test_a_false_minimizer_on_a_slanted_edge_is_refused():
    fun = lambda x: 2 * x[1] ** 2 - 2 * x[0] - 3 * x[1]
    metric = gm.Euclidean(gm.Polytope([[1, 1], [1, 4], [-1, 0], [0, -1]], [2, 4, 0, 0]))
    run = lambda x: gm.certify(fun, [0.1, 0.1], metric, AMD(0.01), minimizer=x, maxiter=2)
    assert run([1.75, 0.25]).holds
    assert "0.0002 lower" in run([1.76, 0.24]).violations[0]


@pytest.mark.parametrize("units", random_units(0))
def test_another_objective_or_metric_is_refused_in_any_units(units):
    fun, H = units.objective(VALLEY), np.diag(np.ones(2) / units.lengths**2)
    flow = gm.gradient_flow(fun, units.point([1, 5]), gm.Mahalanobis(H), [0], jac=True)
    known = {"minimizer": units.point([0, 0]), "jac": True}
    moved = units.objective(lambda u: VALLEY(u - 0.01))
    with pytest.raises(gm.ArgumentError, match="not the objective"):
        gm.certify_flow(moved, flow, gm.Mahalanobis(H), **known)
    for stretch in ([1, 2], [2, 1]):
        with pytest.raises(gm.ArgumentError, match="another metric"):
            gm.certify_flow(fun, flow, gm.Mahalanobis(H * stretch), **known)
