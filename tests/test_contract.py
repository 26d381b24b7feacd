"""What holds for every metric, and for every metric with every method."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import null_space

import geomirror as gm

from zoo import (
    CASES,
    DUAL_METHODS,
    MIRROR_METHODS,
    PRIMAL_METHODS,
    SEARCHING_METHODS,
    WITH_DUAL,
    one_step,
)

every_metric = pytest.mark.parametrize("name", CASES)
every_potential = pytest.mark.parametrize("name", WITH_DUAL)
every_method = pytest.mark.parametrize("method", PRIMAL_METHODS + DUAL_METHODS)


def tangent(case, seed=0):
    return case.metric.domain.tangent(np.random.default_rng(seed).normal(size=case.x0.shape))


def tangent_basis(case):
    units = np.eye(case.x0.size).reshape(-1, *case.x0.shape)
    projector = np.array([case.metric.domain.tangent(unit).ravel() for unit in units])
    return null_space(np.eye(case.x0.size) - projector, rcond=1e-9)


@every_metric
def test_apply_and_solve_agree_with_the_matrix(name):
    metric, w, _ = case = CASES[name]
    H, B, v = metric.matrix(w), tangent_basis(case), tangent(case)
    g = np.random.default_rng(1).normal(size=w.shape)
    g = (g + g.T) / 2
    assert_allclose(B.T @ metric.apply(w, v).ravel(), B.T @ H @ v.ravel(), atol=1e-11)
    expected = B @ np.linalg.solve(B.T @ H @ B, B.T @ g.ravel())
    assert_allclose(metric.solve(w, g).ravel(), expected, atol=1e-11)


@every_potential
def test_the_link_the_hessian_and_the_divergence_come_from_the_potential(name):
    metric, x, y = case = CASES[name]
    v, h = tangent(case), 1e-6
    slope = (metric.potential(x + h * v) - metric.potential(x - h * v)) / (2 * h)
    assert_allclose(np.vdot(metric.to_dual(x), v), slope, rtol=0, atol=1e-8)
    change = (metric.to_dual(x + h * v) - metric.to_dual(x - h * v)) / (2 * h)
    assert_allclose(*map(metric.domain.tangent, (metric.apply(x, v), change)), atol=1e-6)
    assert_allclose(metric.to_primal(metric.to_dual(x)), x, rtol=0, atol=1e-13)
    definition = metric.potential(x) - metric.potential(y) - np.vdot(metric.to_dual(y), x - y)
    assert_allclose(metric.divergence(x, y), definition, rtol=1e-11)


@every_potential
def test_the_divergence_of_nearby_points_is_their_squared_distance(name):
    metric, x, _ = case = CASES[name]
    v = 1e-8 * tangent(case)
    assert_allclose(metric.divergence(x + v, x), np.vdot(v, metric.apply(x, v)) / 2, rtol=1e-5)


@every_potential
def test_mirrorless_equals_mirror_descent_when_the_metric_is_a_hessian(name):
    case = CASES[name]
    mirror, mirrorless = (
        gm.minimize(case.fun, case.x0, case.metric, method, maxiter=8, tol=0, keep_path=True)
        for method in (gm.MirrorDescent(0.6), gm.Mirrorless(0.6, rtol=1e-11))
    )
    assert mirror.nit == 8
    assert_allclose(mirrorless.path, mirror.path, rtol=0, atol=1e-9)


@every_metric
@pytest.mark.parametrize("method", PRIMAL_METHODS + MIRROR_METHODS)
def test_a_short_step_follows_the_flow(name, method):
    metric, w, _ = case = CASES[name]
    if method in DUAL_METHODS and not metric.has_dual:
        with pytest.raises(gm.NoDualError, match=r"Mirrorless.*recover_potential"):
            one_step(metric, method(1e-6), w, case.jac(w))
        return
    velocity = (one_step(metric, method(1e-6), w, case.jac(w)) - w) / 1e-6
    assert_allclose(velocity, -metric.solve(w, case.jac(w)), atol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "method"),
    [(name, method) for name in CASES for method in PRIMAL_METHODS + SEARCHING_METHODS]
    + [(name, method) for name in WITH_DUAL for method in DUAL_METHODS]
    + [(name, gm.Nesterov) for name in CASES if name.startswith("euclidean")],
)
def test_backtracking_finds_the_minimizer_inside_the_domain(name, method):
    case = CASES[name]
    x0 = case.x0.copy()
    result = gm.minimize(case.fun, x0, case.metric, method(), jac=case.jac, keep_path=True)
    assert result.success, result.message
    assert_allclose(result.x, case.minimizer, atol=2e-5)
    assert all(map(case.metric.domain.contains, result.path))
    assert_allclose(result.history, [case.fun(x) for x in result.path], rtol=1e-12)
    assert len(result.history) == result.nit + 1
    assert np.array_equal(x0, case.x0)


@every_metric
@every_method
def test_a_stepper_with_a_schedule_retraces_minimize(name, method):
    case = CASES[name]
    if method in DUAL_METHODS and not case.metric.has_dual:
        with pytest.raises(gm.NoDualError):
            gm.minimize(case.fun, case.x0, case.metric, method())
        return
    if method is gm.AdaptiveAveraging:
        with pytest.raises(gm.ArgumentError, match="needs values"):
            gm.Stepper(case.metric, method(0.01), case.x0)
        return
    settings = method(lambda k: 0.05 / (1 + k))
    result = gm.minimize(case.fun, case.x0, case.metric, settings, jac=case.jac, maxiter=4, tol=0)
    stepper = gm.Stepper(case.metric, settings, case.x0)
    for _ in range(4):
        stepper.update(case.jac(stepper.x))
    assert result.fun < result.history[0]
    assert_allclose(stepper.iterate, result.x, rtol=1e-13)


@pytest.mark.parametrize("name", WITH_DUAL)
@pytest.mark.parametrize("method", [*DUAL_METHODS, gm.QuasiNewton])
def test_a_penalty_is_minimized_or_refused(name, method):
    case, weight = CASES[name], np.array([0.1, 0.0, 0.4])
    run = lambda: gm.minimize(
        case.fun, case.x0, case.metric, method(), jac=case.jac, penalty=gm.L1(weight), tol=1e-4
    )
    if name.split("-")[0] not in ("euclidean", "entropy", "burg") or name.endswith(
        ("polytope", "matrix")
    ):
        with pytest.raises(gm.ArgumentError, match="penalty"):
            run()
        return
    if "burg" in name:  # which nears a zero only polynomially
        weight /= 4
    center, domain = case.minimizer, case.metric.domain
    expected = domain.project(center - weight * np.sign(center))
    if domain != gm.Simplex():
        expected[np.abs(center) <= weight] = 0
    result = run()
    assert result.success, result.message
    assert_allclose(result.x, expected, atol=2e-3)
    assert_allclose(result.fun, case.fun(result.x) + weight @ np.abs(result.x))
