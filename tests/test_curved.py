"""The sphere and the Stiefel manifold."""

import tracemalloc

import autograd.numpy as anp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from scipy.linalg import expm

import geomirror as gm

from zoo import DUAL_METHODS, PRIMAL_METHODS, one_step

SPHERE, STIEFEL = gm.Euclidean(gm.Sphere()), gm.Euclidean(gm.Stiefel())
W, G = np.array([1, 2, 2]) / 3, np.array([1, -1, 0.5])
MIRRORLESS = [-0.313363803028, 0.936885109162, 0.155078751553]  # from W along G, for η = 0.7
ROOT = np.random.default_rng(0).normal(size=(8, 8))
A = ROOT @ ROOT.T
VECTORS = np.linalg.eigh(A)[1]


def rayleigh(w):
    return -anp.sum(w * (A @ w))


@pytest.mark.parametrize("method", [None, *PRIMAL_METHODS])
def test_the_leading_eigenvector_and_subspace_equal_eigh(method):
    for metric, shape, top in [(SPHERE, 8, VECTORS[:, -1:]), (STIEFEL, (8, 3), VECTORS[:, -3:])]:
        result = gm.minimize(rayleigh, metric.domain.sample(shape, 0), metric, method and method())
        assert result.success
        found = result.x.reshape(8, -1)
        assert_allclose(found @ found.T, top @ top.T, atol=1e-6)


@pytest.mark.parametrize(("scale", "shift"), [(1e-9, 0), (1e9, 0), (1, 1e5), (1, -1e5)])
def test_the_default_minds_neither_units_nor_the_normal_part(scale, shift):
    fun = lambda w: scale * rayleigh(w) + shift * (w @ w)
    result = gm.minimize(fun, gm.Sphere().sample(8, 0), SPHERE)
    assert result.success
    assert result.nit < 60
    assert_allclose(abs(result.x), abs(VECTORS[:, -1]), atol=1e-4)


def test_a_linear_objective_that_starts_at_its_minimum_has_converged():
    assert gm.minimize(lambda w: G @ w, 1e-13 - G / 1.5, SPHERE).success


def test_the_mirrorless_step_equals_the_closed_form():
    e, s = -G / 1.5, 0.7 * 1.5
    expected = (W + (np.sinh(s) + W @ e * (np.cosh(s) - 1)) * e) / (np.cosh(s) + W @ e * np.sinh(s))
    assert_allclose(expected, MIRRORLESS, atol=1e-12)
    assert_allclose(one_step(SPHERE, gm.Mirrorless(0.7, rtol=1e-12), W, G), expected, atol=1e-11)
    column = one_step(STIEFEL, gm.Mirrorless(0.7), W[:, None], G[:, None])
    assert_allclose(column, expected[:, None], atol=1e-8, strict=True)


def test_differences_find_the_normal_part_that_a_mirrorless_step_needs():
    with pytest.warns(Warning, match="finite differences"):
        result = gm.minimize(lambda w: float(G @ w), W, SPHERE, gm.Mirrorless(0.7), maxiter=1)
    assert_allclose(result.x, MIRRORLESS, atol=1e-8)


@pytest.mark.parametrize(
    "metric",
    [STIEFEL, gm.OperatorMetric(lambda w, v: v, domain=gm.Stiefel())],
    ids=["Euclidean", "operator"],
)
def test_a_geodesic_equals_that_of_edelman_arias_and_smith(metric):
    w, g = gm.Stiefel().sample((4, 2), 0), ROOT[:4, :2]
    v = -gm.Stiefel().tangent(g, at=w)
    turn = w.T @ v
    block = expm(np.block([[turn, -v.T @ v], [np.eye(2), turn]]))
    expected = np.hstack([w, v]) @ block[:, :2] @ expm(-turn)
    assert_allclose(one_step(metric, gm.GeodesicDescent(1.0), w, g), expected, atol=1e-7)


def test_a_geodesic_of_a_varying_metric_solves_lagranges_equations():
    def lagrange(_, y):  # of (2 + w₀)‖ẇ‖²/2, on the sphere
        w, v = y[:3], y[3:]
        push = (np.eye(3)[0] * (v @ v) / 2 - v[0] * v) / (2 + w[0])
        return np.append(v, push - (w @ push + v @ v) * w)

    metric = gm.DiagonalMetric(lambda w: 2 + w[0] + 0 * w, domain=gm.Sphere())
    launch = np.append(W, -2 * metric.solve(W, G + W))
    expected = solve_ivp(lagrange, (0, 1), launch, rtol=1e-11, atol=1e-12).y[:3, -1]
    assert_allclose(one_step(metric, gm.GeodesicDescent(2.0), W, G + W), expected, atol=1e-7)


def test_compare_gives_the_terms_of_the_flow():
    B = A[:3, :3]
    comparison = gm.compare(
        lambda w: w @ B @ w / 2,
        W,
        SPHERE,
        horizon=0.04,
        steps=[0.01, 0.005],
        methods=PRIMAL_METHODS,
    )
    g, tangent = B @ W, np.eye(3) - np.outer(W, W)
    v = -tangent @ g
    assert_allclose(comparison.geometry_term, (v @ g) * W + (W @ g) * v, rtol=1e-7)
    assert_allclose(comparison.objective_term, -tangent @ B @ v, rtol=1e-7)
    assert_allclose(list(comparison.orders.values()), 1, atol=0.1)


def test_only_mirrorless_is_exact_on_a_linear_objective():
    comparison = gm.compare(lambda w: G @ w, W, SPHERE, horizon=0.2, steps=[0.1, 0.05])
    assert comparison.exact == {"NaturalGradient": False, "Mirrorless": True}


MIXED = gm.Product({"axis": gm.Sphere(), "shift": gm.Reals()})
REFUSED = {
    **{
        method.__name__: lambda m, w, f, method=method: gm.minimize(f, w, m, method())
        for method in DUAL_METHODS
    },
    "L1": lambda m, w, f: gm.minimize(f, w, m, penalty=gm.L1(0.1)),
    "HessianMetric": lambda m, w, f: gm.HessianMetric(f, domain=m.domain),
    "to_dual": lambda m, w, f: m.to_dual(w),
    "check_hessian": lambda m, w, f: gm.check_hessian(m),
    "recover_potential": lambda m, w, f: gm.recover_potential(m, w),
    "accelerated_flow": lambda m, w, f: gm.accelerated_flow(f, w, m, [1]),
}


@pytest.mark.parametrize("name", REFUSED)
def test_what_needs_a_flat_domain_is_refused_by_name(name):
    for metric, w in [(SPHERE, W), (gm.Euclidean(MIXED), {"axis": W, "shift": G})]:
        assert not metric.has_dual
        with pytest.raises(gm.NoDualError, match=f"{name}.*curved"):
            REFUSED[name](metric, w, lambda point: 0.0)


@pytest.mark.parametrize(
    "metric",
    [
        STIEFEL,
        gm.DiagonalMetric(lambda w: 1 + w**2, domain=gm.Stiefel()),
        gm.OperatorMetric(lambda w, v: (1 + w**2) * v, domain=gm.Stiefel()),
    ],
    ids=["Euclidean", "diagonal", "operator"],
)
def test_a_step_forms_no_matrix_of_the_points_size_squared(metric):
    w, g = (gm.Stiefel().sample((2000, 3), seed) for seed in (0, 1))
    tracemalloc.start()
    reached = one_step(metric, gm.NaturalGradient(0.1), w, g)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100 * w.nbytes
    assert gm.Stiefel().contains(reached)


def test_a_point_off_the_set_is_told_why():
    with pytest.raises(gm.DomainError, match=r"norm is 1\.5.*inside"):
        gm.minimize(np.sum, G, SPHERE)
    with pytest.raises(gm.ArgumentError, match="n ≥ p"):
        gm.minimize(np.sum, np.eye(2, 3), STIEFEL)
    with pytest.raises(gm.ArgumentError, match="at="):
        gm.Sphere().tangent(G)


def test_a_barrier_beside_a_sphere_does_not_make_the_mirrorless_path_stiff():
    calls = []
    counted = gm.DiagonalMetric(lambda w: calls.append(0) or 1.0, domain=gm.Sphere())
    metric = gm.ProductMetric((counted, gm.Burg(gm.Orthant())))
    fun, x0 = lambda p: G @ p[0] + p[1][0], (W, np.ones(1))
    result = gm.minimize(fun, x0, metric, gm.Mirrorless(), maxiter=20)
    assert_allclose(result.x[0], -G / 1.5, atol=1e-6)
    assert len(calls) < 200 * 20
