import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, linalg, optimize, sparse, special

import geomirror as gm

from zoo import paraboloid

RNG = np.random.default_rng(0)
A = RNG.standard_normal((5, 12))


def hyperbolic(alpha):
    c = 2 * alpha**2
    return gm.HessianMetric(
        lambda w: np.sum(w * np.arcsinh(w / c) - np.hypot(w, c)),
        grad=lambda w: np.arcsinh(w / c),
        hess=lambda w: np.diag(1 / np.hypot(w, c)),
    )


def planted(alpha):
    """A point whose link is in the row space of A, so that it is the answer for its own Aw."""
    z = A.T @ np.random.default_rng(1).standard_normal(len(A))
    return 2 * alpha**2 * np.sinh(z / np.abs(z).max() * np.arcsinh(1 / alpha**2))


@pytest.mark.parametrize("alpha", [1, 0.1, 1e-3])
def test_a_planted_answer_is_found(alpha):
    w = planted(alpha)
    found = gm.bregman_projection(hyperbolic(alpha), np.zeros(12), A, A @ w)
    assert_allclose(found, w, rtol=0, atol=1e-10)


def test_euclidean_gives_the_nearest_solution_with_redundant_sparse_rows():
    rows, x0 = np.vstack([A, A[0] - 3 * A[1], np.zeros(12)]), np.arange(12.0)
    b = rows @ np.ones(12)
    found = gm.bregman_projection(gm.Euclidean(), x0, sparse.csr_array(rows), b)
    assert_allclose(found, x0 + np.linalg.pinv(rows) @ (b - rows @ x0), atol=1e-12)


def test_entropy_with_marginals_gives_their_product():
    p, q = np.array([0.2, 0.8]), np.array([0.5, 0.5 - 1e-9, 1e-9])
    rows = np.vstack([np.kron(np.eye(2), np.ones(3)), np.kron(np.ones(2), np.eye(3))])
    found = gm.bregman_projection(gm.Entropy(gm.Orthant()), np.ones((2, 3)), rows, [*p, *q])
    assert_allclose(found, np.outer(p, q), rtol=1e-6, atol=1e-15)


def test_the_simplex_gives_a_gibbs_distribution_and_its_limit_on_the_edge():
    energy, metric, x0 = np.arange(4.0), gm.Entropy(gm.Simplex()), np.full(4, 0.25)
    gibbs = special.softmax(-3 * energy)
    found = gm.bregman_projection(metric, x0, [np.ones(4), energy], [1, energy @ gibbs])
    assert_allclose(found, gibbs, rtol=1e-10)
    assert_allclose(gm.bregman_projection(metric, x0, energy, 0), [1, 0, 0, 0], atol=1e-12)
    assert_allclose(gm.bregman_projection(metric, x0, np.ones(4), 1), x0)


@pytest.mark.parametrize("seed", range(4))
def test_faces_that_hold_the_answer_are_found(seed):
    rng = np.random.default_rng(seed)
    w = np.clip(0.5 + A.T @ rng.standard_normal(5) / 3, 0, 1)
    found = gm.bregman_projection(gm.Euclidean(gm.Box(0, 1)), np.full(12, 0.5), A, A @ w)
    assert_allclose(found, w, atol=1e-9)


def test_a_ball_a_fixed_coordinate_and_a_tree():
    ball = gm.bregman_projection(gm.Euclidean(gm.Ball()), [0, 0.9], [1, 0], 0.8)
    assert_allclose(ball, [0.8, 0.6])
    fixed = gm.Euclidean(gm.Box([1, -9, -9], [1, 9, 9]))
    assert_allclose(
        gm.bregman_projection(fixed, [1, 0, 0], [[1, 1, 1], [1, 0, 0]], [5, 1]), [1, 2, 2]
    )
    metric = gm.ProductMetric({"a": gm.Burg(gm.Orthant()), "b": gm.Euclidean()})
    found = gm.bregman_projection(metric, {"a": [1.0], "b": [0.0]}, [1, 1], 9)
    multiplier = optimize.brentq(lambda m: 1 / (1 - m) + m - 9, 0, 0.99, xtol=1e-15)
    assert_allclose([found["a"][0], found["b"][0]], [9 - multiplier, multiplier])


def test_a_matrix_is_projected_with_rows_that_are_not_symmetric():
    X = linalg.expm([[0, 0.7], [0.7, 0]])
    found = gm.bregman_projection(gm.VonNeumann(), np.eye(2), [0, 1, 0, 0], X[0, 1])
    assert_allclose(found, X)


@pytest.mark.parametrize(
    ("metric", "rows", "b", "error", "words"),
    [
        (gm.Euclidean(), [[1, 1], [2, 2]], [1, 3], gm.DomainError, r"rows \[0, 1\]"),
        (gm.Entropy(gm.Simplex()), [1, 1], 2, gm.DomainError, "cannot be met"),
        (gm.Entropy(gm.Orthant()), [1, 1], -1, gm.DomainError, "lies outside"),
        (gm.Euclidean(gm.Box(0, 1)), [1, 1], 3, gm.DomainError, "lies outside"),
        (gm.Euclidean(gm.Ball()), [1, 1], 3, gm.GeomirrorError, "solution inside"),
        (gm.Euclidean(), [1, 1, 1], 1, gm.GeomirrorError, "3 columns"),
        (gm.Euclidean(), [[1, 1], [1, 1 + 1e-10]], [1, 1], gm.GeomirrorError, "nearly dependent"),
    ],
)
def test_a_system_without_an_answer_is_refused(metric, rows, b, error, words):
    with pytest.raises(error, match=words):
        gm.bregman_projection(metric, [0.5, 0.5], rows, b)


@pytest.mark.parametrize(
    ("slip", "words"), [(1e-3, "no point has the gradient"), (1e-7, "disagree")]
)
def test_a_wrong_inverse_link_does_not_pass(slip, words):
    metric = gm.HessianMetric(lambda w: w @ w / 2, inverse=lambda z: z * [1, 1 + slip])
    with pytest.raises(gm.GeomirrorError, match=words):
        gm.bregman_projection(metric, [0, 0], [1, 1], 1)


@pytest.mark.parametrize("alpha", [1, pytest.param(1e-3, marks=pytest.mark.slow)])
def test_a_diagonal_metric_without_a_dual_gets_one(alpha):
    metric, w = gm.DiagonalMetric(lambda w: 1 / np.sqrt(w**2 + 4 * alpha**4)), planted(alpha)
    assert_allclose(gm.bregman_projection(metric, np.zeros(12), A, A @ w), w, rtol=0, atol=1e-10)


@pytest.mark.slow
def test_the_flow_of_a_conformal_metric_ends_at_the_projection():
    row, x0 = np.array([1.0, 2.0, -1.0]), np.array([1.0, -0.5, 0.3])
    velocity = lambda _, w: -np.linalg.solve(paraboloid(w), row) * (row @ w - 2)
    limit = integrate.solve_ivp(velocity, (0, 40), x0, "DOP853", rtol=1e-12, atol=1e-12).y[:, -1]
    assert_allclose(gm.bregman_projection(paraboloid, x0, row, 2), limit, rtol=0, atol=1e-9)


def test_a_metric_without_a_mirror_on_any_clock_is_refused():
    with pytest.raises(gm.NotHessianError, match="no multiple"):
        gm.bregman_projection(
            lambda w: np.diag([1, 2, 3]) + np.outer(w, w), [1, 0, 0], [1, 1, 1], 2
        )


@pytest.mark.parametrize("p", [1.2, 3])
def test_the_least_p_norm_is_found_from_the_origin_where_the_metric_breaks_down(p):
    rows = A * (np.arange(12) > 0)  # so that the answer keeps a 0 too
    z = rows.T @ np.ones(5) / 3
    w = np.sign(z) * np.abs(z) ** (1 / (p - 1))
    found = gm.bregman_projection(gm.PNorm(p), np.zeros(12), rows, rows @ w)
    assert_allclose(found, w, rtol=0, atol=1e-9)
