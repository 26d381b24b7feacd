"""What holds on every domain, whatever its points look like."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import null_space

import geomirror as gm
from geomirror.points import layout_of, row

from geometries import all_cases, vector
from zoo import DUAL_METHODS, MIRROR_METHODS, PRIMAL_METHODS, SEARCHING_METHODS, one_step

CASES = all_cases()
pytestmark = pytest.mark.parametrize("case", CASES.values(), ids=CASES)


def assert_near(point, expected, atol):
    assert layout_of(point) == layout_of(expected)
    assert_allclose(vector(point), vector(expected), rtol=0, atol=atol)


def tangent_basis(case):
    x, restore = gm.flatten(case.x0)
    identity = np.eye(x.size)
    projector = [vector(case.metric.domain.tangent(restore(e), at=case.x0)) for e in identity]
    return null_space(identity - projector, rcond=1e-9)


def test_apply_and_solve_agree_with_the_matrix(case):
    metric, w, restore = case.metric, case.x0, gm.flatten(case.x0)[1]
    H, B = metric.matrix(w), tangent_basis(case)
    v = B @ np.random.default_rng(0).normal(size=B.shape[1])
    assert_allclose(B.T @ vector(metric.apply(w, restore(v))), B.T @ H @ v, atol=1e-10)
    g = case.jac(w)
    expected = B @ np.linalg.solve(B.T @ H @ B, B.T @ vector(g))
    assert_near(metric.solve(w, g), restore(expected), 1e-10)


def test_the_domain_takes_a_point_back_inside(case):
    domain, (x, restore) = case.metric.domain, gm.flatten(case.x0)
    far = restore(x + 3 * np.random.default_rng(0).normal(size=x.size))
    nearest, inside = domain.project(far), domain.inside(far)
    assert domain.contains(nearest)
    assert domain.stationarity(nearest, restore(vector(nearest) - vector(far))) < 1e-7
    assert gm.minimize(case.fun, inside, case.metric, jac=case.jac, maxiter=1).nit == 1
    assert pickle.loads(pickle.dumps(domain)) == domain


@pytest.mark.slow
@pytest.mark.parametrize("method", [*SEARCHING_METHODS, *PRIMAL_METHODS, *DUAL_METHODS])
def test_backtracking_finds_the_minimizer_or_is_refused(case, method):
    run = lambda: gm.minimize(
        case.fun, case.x0, case.metric, method(), jac=case.jac, keep_path=True
    )
    if method in DUAL_METHODS and not case.metric.has_dual:
        with pytest.raises(gm.NoDualError):
            run()
        return
    result = run()
    assert result.success, result.message
    assert_near(result.x, case.minimizer, 5e-5)
    assert all(case.metric.domain.contains(row(result.path, k)) for k in range(result.nit + 1))


def test_a_short_step_follows_the_flow(case):
    g = case.jac(case.x0)
    for method in PRIMAL_METHODS + MIRROR_METHODS * case.metric.has_dual:
        moved = vector(one_step(case.metric, method(1e-6), case.x0, g)) - vector(case.x0)
        assert_allclose(moved / 1e-6, -vector(case.metric.solve(case.x0, g)), atol=2e-5)


def test_theorem_1_holds_exactly_where_there_is_a_dual(case):
    run = lambda method: gm.minimize(case.fun, case.x0, case.metric, method, maxiter=4, tol=0).x
    if not case.metric.has_dual:
        with pytest.raises(gm.NoDualError):
            run(gm.MirrorDescent(0.3))
        return
    assert_near(run(gm.Mirrorless(0.3, rtol=1e-11)), run(gm.MirrorDescent(0.3)), 1e-9)
    assert_near(case.metric.to_primal(case.metric.to_dual(case.x0)), case.x0, 1e-11)


def test_the_flows_agree_with_the_methods(case):
    metric, x0 = case.metric, case.x0
    comparison = gm.compare(case.fun, x0, metric, jac=case.jac, horizon=0.1, steps=[0.05, 0.025])
    assert comparison.orders["NaturalGradient"] == pytest.approx(1, abs=0.1)
    flow = gm.gradient_flow(case.fun, x0, metric, [0.1], jac=case.jac)
    assert_near(row(flow.x, 0), row(comparison.flow.x, -1), 1e-9)
    frozen = gm.stochastic_flow(
        lambda w, z: case.jac(w), x0, metric, [0.1], sample=lambda rng: 0, eta=0.05, nu=0.05
    )
    assert_near(row(frozen.x, 0), comparison.results["Mirrorless"][0].x, 1e-8)


@pytest.mark.slow
def test_the_accelerated_flow_descends_or_is_refused(case):
    form = "dual" if case.metric.has_dual else "primal"
    run = lambda: gm.accelerated_flow(case.fun, case.x0, case.metric, [1], jac=case.jac, form=form)
    if case.verdict is None:
        with pytest.raises(gm.GeomirrorError, match="curved"):
            run()
        return
    flow = run()
    assert case.fun(row(flow.x, 0)) < case.fun(case.x0)
    if case.metric.has_dual:
        assert gm.certify_flow(case.fun, flow, case.metric, minimizer=case.minimizer).holds


def test_the_checker_gives_the_known_verdict(case):
    if case.verdict is None:
        with pytest.raises(gm.GeomirrorError, match="curved"):
            gm.check_hessian(case.metric, points=[case.x0])
        return
    assert gm.check_hessian(case.metric, points=[case.x0]).verdict == case.verdict


def test_a_result_is_saved_whole(case, tmp_path):
    result = gm.minimize(case.fun, case.x0, case.metric, maxiter=2, keep_path=True)
    result.save(tmp_path / "run.npz")
    loaded = gm.load(tmp_path / "run.npz")
    assert_near(loaded.x, result.x, 0)
    assert_near(loaded.path, result.path, 0)
    assert repr(loaded) == repr(result)
