"""Boxes and polytopes as people pose them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import linprog

import geomirror as gm

from zoo import DUAL_METHODS, PRIMAL_METHODS

KINDS = pytest.mark.parametrize("kind", [gm.Euclidean, gm.LogBarrier])
TARGET = np.array([0.3, -1.7, 2.1])
fun = lambda w: np.sum(np.cosh(w - TARGET))
jac = lambda w: np.sinh(w - TARGET)


@KINDS
@pytest.mark.parametrize("width", [1e6, 1e10, 1e18, 1e20])
@pytest.mark.parametrize("tol", [None, 1e-8])
def test_a_wide_box_does_not_hide_an_interior_optimum(kind, width, tol):
    result = gm.minimize(fun, np.ones(3), kind(gm.Box(-width, width)), jac=jac, tol=tol)
    assert result.success, result.message
    assert_allclose(result.x, TARGET, rtol=0, atol=tol or 1e-6)


@pytest.mark.parametrize(("kind", "cap"), [(gm.Euclidean, 5), (gm.LogBarrier, 1e20)])
def test_nor_does_a_wide_polytope(kind, cap):
    domain = gm.Polytope([*np.eye(3), *-np.eye(3), [1, 1, 1]], [1e10] * 6 + [cap])
    result = gm.minimize(fun, domain.inside([9, 9, 9]), kind(domain), jac=jac)
    assert result.success, result.message
    assert_allclose(result.x, TARGET, rtol=0, atol=1e-5)


def test_a_huge_bound_is_none_unless_the_whole_box_is_out_there():
    assert gm.Box(-1e19, [1e20, 1]) == gm.Box(None, [None, 1]) == gm.Box(-np.inf, [np.inf, 1])
    assert not gm.Box(1e20, 1e21).contains([1e22])
    assert gm.Polytope([[1, 0], [0, 1]], [1e19, 1]).contains([1e30, 0])


def test_bounds_broadcast_to_arrays_and_trees():
    assert_array_equal(gm.Box(0, [[1], [2]]).project(np.full((2, 3), 5)), [[1] * 3, [2] * 3])
    assert_array_equal(gm.Box(0, [1, 2]).project(np.full((3, 2), 5)), [[1, 2]] * 3)
    tree = gm.Box(0, {"a": [1, 2], "b": 3}).project({"a": [5, -5], "b": np.full((2, 2), 5)})
    assert_array_equal(gm.flatten(tree)[0], [1, 0, 3, 3, 3, 3])
    pair = gm.Box(0, (1, 2)).project((np.full(2, 5), np.full(3, 5)))
    assert_array_equal(gm.flatten(pair)[0], [1, 1, 2, 2, 2])
    with pytest.raises(gm.GeomirrorError, match="points of Box"):
        gm.Box(0, {"a": 1}).project({"b": 1})


def test_inside_moves_only_the_coordinates_that_need_it():
    box = gm.Box([0, 0, 2, 0], [1e-3, 1e10, 2, 1])
    with pytest.raises(gm.DomainError, match=r"domain\.inside"):
        gm.minimize(np.sum, [0, 1, 2, 0.5], gm.LogBarrier(box))
    assert_allclose(box.inside([1, -5, 0, 1e-9]), [0.99e-3, 0.01, 2, 1e-9])


@KINDS
@pytest.mark.parametrize("method", PRIMAL_METHODS + DUAL_METHODS)
def test_a_fixed_coordinate_changes_nothing_for_the_others(kind, method):
    run = lambda f, x0, box: gm.minimize(f, x0, kind(box), method(0.1), maxiter=8, tol=0).x
    whole = run(lambda w: w @ w + w[0] * w[1], [1, 0.7, 1], gm.Box([-3, 0.7, -3], [3, 0.7, 3]))
    rest = run(lambda w: w @ w + w[0] * 0.7, [1, 1], gm.Box(-3, 3))
    assert_allclose(whole, [rest[0], 0.7, rest[1]], rtol=1e-6)


@KINDS
def test_fixing_many_coordinates_forms_no_matrix(kind):
    upper = np.arange(100_000) % 2 * 2.0
    metric = kind(gm.Box(0, upper))
    result = gm.minimize(lambda w: (w - 1) @ (w - 1), upper / 4, metric, jac=lambda w: 2 * (w - 1))
    assert_allclose(result.x, upper / 2, atol=1e-6)


@KINDS
@pytest.mark.parametrize(
    "domain", [gm.Box(1, 1), gm.Polytope([*np.eye(3), [-1] * 3], [1, 1, 1, -3])]
)
def test_a_single_point_is_its_own_minimizer(kind, domain):
    result = gm.minimize(fun, domain.inside(np.zeros(3)), kind(domain), jac=jac)
    assert result.success
    assert_allclose(result.x, 1)


@KINDS
@pytest.mark.parametrize("seed", range(4))
def test_a_linear_program_in_standard_form_reaches_its_vertex(kind, seed):
    rng = np.random.default_rng(seed)
    E, cost = rng.uniform(size=(3, 7)), rng.normal(size=7)
    e = E @ rng.uniform(size=7)
    domain = gm.Polytope([*E, *-3 * E, *-np.eye(7), np.zeros(7)], [*e, *-3 * e, *np.zeros(8)])
    result = gm.minimize(lambda w: cost @ w, domain.inside(np.zeros(7)), kind(domain), tol=1e-5)
    assert result.success, result.message
    assert result.x.min() >= 0
    assert_allclose(result.x, linprog(cost, A_eq=E, b_eq=e).x, atol=1e-3)


def test_the_barrier_adds_a_quadratic_along_lines():
    strip = gm.LogBarrier(gm.Polytope([[1, 1], [-1, -1]], [1, 1]))
    assert_allclose(strip.potential([2, -1.5]), -np.log(0.75) + 3.5**2 / 4)
    assert_allclose(strip.to_primal([3, -3]), [3, -3])
    half = gm.LogBarrier(gm.Box([0, None], None))
    assert_allclose(half.matrix([0.5, 9]), np.diag([4, 1]))
    assert_allclose(half.divergence([1, 3], [1, 0]), 4.5)


@pytest.mark.parametrize("domain", [gm.Orthant(), gm.Simplex()], ids=repr)
def test_the_barrier_of_weights_is_burgs_entropy(domain):
    w = np.array([0.2, 0.3, 0.5])
    assert_allclose(gm.LogBarrier(domain).matrix(w), np.diag(w**-2))
    assert_allclose(gm.LogBarrier(domain).to_primal(-1 / w), w)
