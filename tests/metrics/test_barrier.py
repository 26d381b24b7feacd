import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import linprog, lsq_linear

import geomirror as gm

from zoo import DUAL_METHODS, PRIMAL_METHODS

TRIANGLE = gm.Polytope([[1, 1], [-1, 0], [0, -1]], [1, 0, 0])


def random_polytope(rng, dim):
    A = np.vstack([rng.normal(size=(2 * dim, dim)), np.eye(dim), -np.eye(dim)])
    return A * 10 ** rng.uniform(-3, 3, (len(A), 1))


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("kind", [gm.LogBarrier, gm.Euclidean])
def test_the_defaults_reach_the_vertex_of_a_linear_program(seed, kind):
    rng = np.random.default_rng(seed)
    A, cost = random_polytope(rng, 2 + 2 * seed), rng.normal(size=2 + 2 * seed)
    b = np.linalg.norm(A, axis=1) * rng.uniform(1, 2, len(A))
    result = gm.minimize(lambda w: cost @ w, 0 * cost, kind(gm.Polytope(A, b)), tol=1e-5)
    assert result.success, result.message
    assert_allclose(result.fun, linprog(cost, A, b, bounds=(None, None)).fun, atol=1e-5 * len(cost))


@pytest.mark.parametrize(
    ("domain", "center", "expected"),
    [
        (TRIANGLE, [1, 0.6], [0.7, 0.3]),
        (TRIANGLE, [2, -1], [1, 0]),
        (gm.Box(0, 1), [2, 0.3], [1, 0.3]),
        (gm.Box(-100, [0.5, 100]), [1, 1], [0.5, 1]),
        (gm.Box(0, np.inf), [-2, 0.3], [0, 0.3]),
    ],
)
@pytest.mark.parametrize("kind", [gm.LogBarrier, gm.Euclidean])
def test_the_defaults_reach_a_quadratic_programs_face(domain, center, expected, kind):
    fun = lambda w: (w - np.array(center)) @ (w - np.array(center))
    result = gm.minimize(fun, [0.2, 0.2], kind(domain), tol=1e-5)
    assert result.success, result.message
    assert_allclose(result.x, expected, atol=1e-4)


@pytest.mark.parametrize("seed", range(1, 5))
def test_the_defaults_solve_least_squares_on_a_box(seed):
    rng = np.random.default_rng(seed)
    A = rng.normal(size=(16, 8))
    b = A @ (3 * rng.normal(size=8)) + rng.normal(size=16)
    fun, jac = lambda w: np.sum((A @ w - b) ** 2) / 2, lambda w: A.T @ (A @ w - b)
    result = gm.minimize(fun, np.zeros(8), gm.LogBarrier(gm.Box(-3, 3)), jac=jac, tol=1e-5)
    assert result.success, result.message
    assert_allclose(result.x, lsq_linear(A, b, (-3, 3), method="bvls").x, atol=1e-4)


@pytest.mark.parametrize("method", PRIMAL_METHODS + DUAL_METHODS)
def test_every_method_reaches_a_vertex(method):
    result = gm.minimize(
        lambda w: w[1] - w[0], [0.2, 0.2], gm.LogBarrier(TRIANGLE), method(), tol=1e-5
    )
    assert result.success, result.message
    assert_allclose(result.x, [1, 0], atol=1e-4)


@pytest.mark.parametrize(
    "within",
    [
        gm.Box([0, 0, 0.2, None], [1, 0.3, 0.2, None]),
        gm.Polytope([[0, 1, 0, 0], [0, 0, 1, 0], [0, 0, -1, 0]], [0.3, 0.2, -0.2]),
    ],
    ids=repr,
)
def test_the_barrier_keeps_equalities_beside_fixed_and_free_variables(within):
    domain = gm.Affine(np.ones((1, 4)), [1], within=within)
    fun = lambda w: (w - 0.5) @ (w - 0.5) - w[1]
    result = gm.minimize(fun, domain.inside(np.zeros(4)), gm.LogBarrier(domain), tol=1e-5)
    assert result.success, result.message
    assert_allclose(result.x, [0.25, 0.3, 0.2, 0.25], atol=1e-4)


def test_a_box_and_its_polytope_have_one_barrier():
    box, polytope = (
        gm.Box([0, -1], [2, 1]),
        gm.Polytope([[1, 0], [0, 1], [-1, 0], [0, -1]], [2, 1, 0, 1]),
    )
    for z in ([0, 0], [-1e9, 0.3], [1e6, -1e3]):
        assert_allclose(
            gm.LogBarrier(polytope).to_primal(z), gm.LogBarrier(box).to_primal(z), 1e-12, 1e-15
        )


@pytest.mark.parametrize(
    "metric",
    [gm.LogBarrier(TRIANGLE), gm.LogBarrier(gm.Box(0, 1)), gm.Burg(gm.Orthant())],
    ids=repr,
)
def test_a_run_that_is_slowed_by_the_edge_says_so(metric):
    slow = gm.minimize(
        lambda w: w[0] + (w[1] - 0.3) ** 2, [0.2, 0.2], metric, gm.MirrorDescent(1.0)
    )
    short = gm.minimize(lambda w: (w - 0.3) @ (w - 0.3), [0.2, 0.2], metric, gm.MirrorDescent(0.01))
    assert slow.status is short.status is gm.Status.MAXITER
    assert_allclose(slow.x[0], 1e-3, rtol=0.01)  # 1/(kη)
    assert "polynomially" in slow.message
    assert "polynomially" not in short.message


@pytest.mark.parametrize("size", [1e-9, 1e9])
def test_a_polytope_of_any_size_has_a_centre(size):
    domain = gm.Polytope(TRIANGLE.A, size * (TRIANGLE.b + TRIANGLE.A @ [5, 5]))
    assert_allclose(gm.LogBarrier(domain).to_primal([0, 0]), size * (5 + 1 / 3))


@pytest.mark.parametrize("seed", range(10))
def test_a_barrier_solves_a_transport_problem(seed):
    A = np.vstack([np.kron(np.eye(3), np.ones(3)), np.kron(np.ones(3), np.eye(3))])
    b, cost = np.array([0.5, 0.3, 0.2, 0.1, 0.3, 0.6]), np.random.default_rng(seed).random(9)
    metric = gm.Burg(gm.Affine(A, b, within=gm.Orthant()))
    result = gm.minimize(lambda p: cost @ p, np.outer(b[:3], b[3:]).ravel(), metric)
    assert result.success, result.message
    assert result.fun == pytest.approx(linprog(cost, A_eq=A, b_eq=b).fun, abs=1e-5)


@pytest.mark.parametrize(
    ("metric", "method", "x0"),
    [
        (gm.Burg(gm.Affine([[1, 2, 3]], 2.3, within=gm.Orthant())), None, [0.2, 0.3, 0.5]),
        (gm.LogBarrier(gm.Box(0, 0.5)), gm.TrustRegion(), [0.2, 0.3, 0.4]),
    ],
)
def test_a_run_that_has_come_to_the_edge_takes_all_its_steps(metric, method, x0):
    fun = lambda w: np.array([1, 4, 20]) @ (w - np.array([0.9, 0.3, -0.2])) ** 2 / 2
    result = gm.minimize(fun, x0, metric, method, tol=0, maxiter=400)
    assert (result.status, result.nit) == (gm.Status.MAXITER, 400)
    assert result.residual < 1e-12
