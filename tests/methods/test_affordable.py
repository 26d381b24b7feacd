"""Searches spend few evaluations on trials that they will not take."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import geomirror as gm

T = np.arange(1.0, 5.0)
CENTER = np.array([1.0, -2.0])


def squares(center, x0, metric, method, weights=1, **options):
    fun = lambda w: np.sum(weights * (w - center) ** 2) / 2
    return gm.minimize(fun, x0, metric, method, jac=lambda w: weights * (w - center), **options)


def test_paths_that_break_down_are_abandoned():
    r = lambda b: b[0] * (1 - np.exp(-b[1] * T)) - 2 * (1 - np.exp(-T / 2))
    J = lambda b: np.column_stack([1 - np.exp(-b[1] * T), b[0] * T * np.exp(-b[1] * T)])
    fun, jac = lambda b: r(b) @ r(b) / 2, lambda b: r(b) @ J(b)
    result = gm.minimize(fun, [1, 1], gm.PullbackMetric(r, jac=J), gm.Mirrorless(), jac=jac)
    assert_allclose(result.x, [2, 0.5], rtol=1e-6)
    assert result.success
    assert result.nmev <= 1500


def test_a_step_that_was_cut_short_is_still_a_mirror_step():
    # H = ∇²Σcosh(w), so sinh(w) moves along the gradient. A tight rtol makes the trials costly.
    metric, center = gm.TensorMetric(lambda w: np.diag(np.cosh(w))), np.array([-4.0, 6.0])
    path = squares(
        center, [5, -3], metric, gm.Mirrorless(rtol=1e-11), maxiter=8, keep_path=True
    ).path
    steps = -np.diff(np.sinh(path), axis=0) / (path[:-1] - center)
    assert np.all(steps > 0)
    assert_allclose(steps[:, 0], steps[:, 1], rtol=1e-8)


def test_noise_in_the_metric_is_not_taken_for_stiffness():
    noisy = lambda w: (np.eye(2) + np.outer(w, w)) * (1 + 1e-5 * np.sin(1e13 * w.sum()))
    result = squares(CENTER, [3, 1], gm.TensorMetric(noisy), gm.Mirrorless())
    assert result.success
    assert result.nmev < 150 * result.nit


def test_a_stiff_path_is_followed_past_its_transient():
    product = gm.PullbackMetric(lambda w: w[:1] * w[1:], jac=lambda w: w[None, ::-1])
    fun, jac = lambda w: (w.prod() - 2) ** 2, lambda w: 2 * (w.prod() - 2) * w[::-1]
    result = gm.minimize(fun, [3, 1], gm.Damped(product, 1e-3), gm.Mirrorless(), jac=jac)
    assert result.success
    assert result.nit < 100


@pytest.mark.parametrize("method", [gm.Mirrorless(), gm.GeodesicDescent()], ids=repr)
def test_a_collapsing_covariance(method):
    S = np.diag([1, 1e-8])
    fun = lambda X: np.linalg.slogdet(X)[1] + np.trace(np.linalg.solve(X, S))
    jac = lambda X: (P := np.linalg.inv(X)) - P @ S @ P
    result = gm.minimize(fun, np.eye(2), gm.LogDet(), method, jac=jac)
    assert_allclose(np.diag(result.x), np.diag(S), rtol=1e-5)
    assert result.nmev < 500 * result.nit


def test_geodesics_that_reach_the_edge_are_abandoned():
    entropy, center = gm.Entropy(gm.Simplex()), np.array([1, 0.5, -1])
    result = squares(center, np.ones(3) / 3, entropy, gm.GeodesicDescent(), 2, keep_path=True)
    assert_allclose(result.x, [0.75, 0.25, 0], atol=1e-6)
    assert result.nmev < 500 * result.nit
    # √w moves on a great circle, in the plane of √w and its velocity.
    for w, reached in zip(result.path[:5], result.path[1:], strict=False):
        velocity = np.sqrt(w) * (w - center - w @ (w - center))
        assert abs(np.linalg.det([np.sqrt(w), velocity, np.sqrt(reached)])) < 1e-8


@pytest.mark.parametrize("unit", [1, pytest.param(1e-4, marks=pytest.mark.slow)])
def test_one_geodesic_of_the_normal_family(unit):
    log_p = lambda w, x: -(((x - w[0]) / w[1]) ** 2) / 2 - np.log(w[1] * np.sqrt(2 * np.pi))
    metric, g = gm.FisherMetric(log_p, interval=(-np.inf, np.inf)), np.array([1 / unit, 0])
    method = gm.GeodesicDescent(0.5)
    result = gm.minimize(lambda w: g @ w, [0, unit], metric, method, jac=lambda _: g, maxiter=1)
    s = 0.5 / np.sqrt(2)  # along a half circle in the hyperbolic plane of (μ/√2, σ)
    assert_allclose(result.x / unit, [-np.sqrt(2) * np.tanh(s), 1 / np.cosh(s)], rtol=1e-7)
    assert result.nmev < 500


@pytest.mark.parametrize(
    ("metric", "method"),
    [
        (gm.Entropy(gm.Simplex()), gm.MirrorDescent()),
        (gm.Entropy(gm.Simplex()), gm.AcceleratedMirrorDescent(r=5, restart="gradient")),
        (gm.Euclidean(gm.Simplex()), gm.Nesterov(restart="gradient")),
    ],
    ids=repr,
)
def test_a_search_soon_sees_that_no_step_can_gain(metric, method):
    center, weights = np.array([0.9, 0.3, -0.2]), np.array([1, 4, 20])
    result = squares(center, [0.2, 0.3, 0.5], metric, method, weights, tol=0, maxiter=1500)
    assert_allclose(result.x, [0.74, 0.26, 0], atol=1e-14)
    assert result.njev < (40 if isinstance(method, gm.MirrorDescent) else 200)


@pytest.mark.parametrize("method", [gm.NaturalGradient(), gm.Nesterov()], ids=repr)
def test_a_coordinate_below_the_rounding_of_the_others_still_gains(method):
    center = np.array([1, 3e-20])
    result = squares(center, [1, 1e-20], gm.Euclidean(), method, 1e40, tol=0, maxiter=200)
    assert_allclose(result.x, center, rtol=1e-9)
