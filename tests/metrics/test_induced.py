"""The metric of a parametrization, against closed forms and SciPy's flows in the parameters."""

import pickle
from itertools import pairwise

import autograd.numpy as anp
import numpy as np
import pytest
from autograd import jacobian
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from scipy.linalg import sqrtm

import geomirror as gm

A = np.array([[1.0, 2.0, -0.5], [0.3, -1.0, 1.5]])
B = np.array([1.0, -0.7])
W = np.array([0.8, -2.0, 0.01])
I2 = np.eye(2)


def squares(u):
    return u[: len(u) // 2] ** 2 - u[len(u) // 2 :] ** 2


def neuron(u):
    return u[0] * u[1:]


def gram(U):
    return U @ U.T


def product(u):
    return u["U"] @ u["V"].T


def loss(w):
    return anp.sum((A @ w - B) ** 2) / 2


def end_of(field, u0, time, method="DOP853"):
    return solve_ivp(lambda _, u: field(u), (0, time), u0, method, rtol=1e-11, atol=1e-16).y[:, -1]


@pytest.mark.parametrize("alpha", [1, 0.1, 1e-3])
def test_squares_induce_the_hyperbolic_entropy(alpha):
    metric = gm.InducedMetric(squares, np.full(6, alpha))
    root, link = np.sqrt(W**2 + 4 * alpha**4), np.arcsinh(W / (2 * alpha**2)) / 4
    assert metric.has_dual
    assert_allclose(metric.matrix(W), np.diag(1 / (4 * root)), rtol=1e-12)
    assert_allclose(metric.to_dual(W), link, rtol=1e-12)
    assert_allclose(metric.to_primal(link), W, rtol=1e-12)
    assert metric.potential(W) == pytest.approx(W @ link - np.sum(root - 2 * alpha**2) / 4, 1e-12)


@pytest.mark.parametrize("u0", [[1, 0.3, -0.2, 0.1], [0.2, 1, 0.5, -0.3], [0.5, 0.3, 0.4, 0]])
def test_one_neuron_induces_its_closed_form(u0):
    metric, delta = gm.InducedMetric(neuron, u0), u0[0] ** 2 - np.sum(np.square(u0[1:]))
    a2 = delta / 2 + np.sqrt(delta**2 / 4 + W @ W)
    assert_allclose(np.linalg.inv(metric.matrix(W)), a2 * np.eye(3) + np.outer(W, W) / a2, 1e-11)
    with pytest.raises(gm.NoDualError, match="recover_potential"):
        gm.minimize(loss, metric.start, metric, gm.MirrorDescent(0.1))


def test_a_gram_matrix_has_a_metric_though_its_factor_does_not_come_back():
    metric = gm.InducedMetric(gram, [[1, 0.4], [-0.2, 0.7]])
    X, G = np.array([[2, -0.5], [-0.5, 0.3]]), np.array([[1, 2], [2, -3.0]])
    assert (metric.domain, metric.has_dual) == (gm.PositiveDefinite(), False)
    assert_allclose(metric.solve(X, G), 2 * (X @ G + G @ X), rtol=1e-11)
    assert_allclose(metric.apply(X, 2 * (X @ G + G @ X)), G, rtol=1e-11)


def test_balanced_factors_have_a_metric():
    metric = gm.InducedMetric(product, {"U": I2, "V": [[0.6, 0], [0, 1], [0.8, 0]]})
    X, G = np.array([[1, 0.3, 0.5], [-0.2, 2, 0.1]]), np.arange(6.0).reshape(2, 3)
    left = sqrtm(X @ X.T)
    assert_allclose(metric.solve(X, G), left @ G + G @ X.T @ np.linalg.solve(left, X), rtol=1e-11)


@pytest.mark.parametrize(("scale", "imbalance"), [(1, 1), (1e-4, 1), (1, 1e-3)])
def test_unbalanced_factors_are_refused_with_a_loop_that_can_be_followed(scale, imbalance):
    U = I2 + imbalance * np.array([[1, 0.5], [0, 0.2]])
    with pytest.raises(gm.PathDependenceError, match="Around the loop") as caught:
        gm.InducedMetric(product, {"U": scale * U, "V": scale * I2})
    error = pickle.loads(pickle.dumps(caught.value))
    J = lambda u: np.hstack(
        [np.kron(I2, u[4:].reshape(2, 2)), np.kron(u[:4].reshape(2, 2), I2)[:, [0, 2, 1, 3]]]
    )
    u = gm.flatten(error.u)[0]
    assert_allclose(error.loop[0], product(error.u), atol=1e-14 * np.abs(error.loop[0]).max())
    assert_allclose(error.loop[0], error.loop[-1])
    for first, second in pairwise(error.loop):
        side = (second - first).ravel()
        u = end_of(lambda u, side=side: np.linalg.pinv(J(u)) @ side, u, 1)
    miss = np.abs(J(u) @ J(u).T - error.after).max()
    assert np.abs(error.after - error.before).max() > 100 * miss


@pytest.mark.slow
def test_a_term_that_a_small_start_hides_is_still_found():
    mapping = lambda u: anp.array([u[0] ** 2 + u[1] ** 2, u[2] ** 2 + u[0] ** 6])
    with pytest.raises(gm.PathDependenceError):
        gm.InducedMetric(mapping, np.full(3, 1e-4))


@pytest.mark.slow
def test_fields_that_commute_except_in_one_quadrant_give_no_dual():
    mapping = lambda u: squares(u) + anp.array([(u[0] * u[1]) ** 3, 0])
    assert not gm.InducedMetric(mapping, np.full(4, 1e-4)).has_dual


@pytest.mark.parametrize("method", [gm.Mirrorless, gm.MirrorDescent])
def test_steps_from_a_small_start_are_those_of_the_hyperbolic_mirror(method):
    metric, z = gm.InducedMetric(squares, np.full(6, 1e-3)), np.zeros(3)
    for _ in range(100):
        z -= 0.02 * A.T @ (A @ (2e-6 * np.sinh(4 * z)) - B)
    result = gm.minimize(loss, metric.start, metric, method(0.02), maxiter=100, tol=0)
    assert_allclose(result.x, 2e-6 * np.sinh(4 * z), rtol=1e-10)


@pytest.mark.parametrize("alpha", [1, 0.1, 1e-3])
def test_the_predicted_limit_of_squares_is_that_of_the_flow_in_u(alpha):
    u0 = np.full(6, alpha)
    metric = gm.InducedMetric(squares, u0)
    field = lambda u: -2 * u * np.outer([1, -1], A.T @ (A @ squares(u) - B)).ravel()
    limit = squares(end_of(field, u0, 1e4, "LSODA"))
    assert_allclose(gm.bregman_projection(metric, metric.start, A, B), limit, rtol=0, atol=1e-8)


@pytest.mark.slow
def test_the_predicted_limit_of_one_neuron_is_that_of_the_flow_in_u():
    def field(u):
        g = A.T @ (A @ neuron(u) - B)
        return -np.append(u[1:] @ g, u[0] * g)

    u0 = np.array([1, 0.3, -0.2, 0.1])
    metric, limit = gm.InducedMetric(neuron, u0), neuron(end_of(field, u0, 1e3, "LSODA"))
    assert_allclose(gm.bregman_projection(metric, metric.start, A, B), limit, rtol=0, atol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("mapping", "u0", "kind"),
    [(squares, [0.1] * 4, "hessian"), (neuron, [1, 0.3, -0.2], "conformal")],
)
def test_classify_gives_the_known_kind(mapping, u0, kind):
    assert gm.classify(gm.InducedMetric(mapping, u0), points=[W[:2]]).kind == kind


def test_a_flow_from_a_small_start_costs_what_the_equation_in_u_does():
    target, U0, calls = gram(np.random.default_rng(0).normal(size=(4, 2))), 1e-4 * np.eye(4), []
    jac = lambda X: calls.append(1) or X - target
    field = lambda u: -2 * (jac(gram(u.reshape(4, 4))) @ u.reshape(4, 4)).ravel()
    expected, in_u = gram(end_of(field, U0.ravel(), 20).reshape(4, 4)), len(calls)
    metric, fun = gm.InducedMetric(gram, U0), lambda X: np.sum((X - target) ** 2) / 2
    flow = gm.gradient_flow(fun, metric.start, metric, [20], jac=jac)
    assert_allclose(flow.x[0], expected, rtol=0, atol=1e-9)
    assert len(calls) - in_u < 1.2 * in_u


@pytest.mark.slow
def test_a_map_of_higher_degree_has_its_flow_and_its_mirror():
    cubes, u0 = lambda u: u[:3] ** 3 - u[3:] ** 3, np.full(6, 0.5)
    metric = gm.InducedMetric(cubes, u0)
    field = lambda u: -3 * u**2 * np.outer([1, -1], A.T @ (A @ cubes(u) - B)).ravel()
    flow = gm.gradient_flow(loss, metric.start, metric, [1])
    assert_allclose(flow.x[0], cubes(end_of(field, u0, 1)), atol=1e-9)
    z = np.array([0.3, -0.5, 0.1])
    w = (2 - 3 * z) ** -3 - (2 + 3 * z) ** -3
    conjugate = np.sum((2 - 3 * z) ** -2 + (2 + 3 * z) ** -2 - 0.5) / 6
    assert_allclose(metric.to_dual(w), z, rtol=1e-10)
    assert metric.potential(w) == pytest.approx(z @ w - conjugate, rel=1e-10)
    with pytest.raises(gm.StepError, match="blow up"):
        metric.to_primal([1, 0, 0])


@pytest.mark.parametrize("library", ["jax.numpy", "torch"])
@pytest.mark.parametrize("quadratic", [True, pytest.param(False, marks=pytest.mark.slow)])
def test_a_mapping_may_be_written_in_another_library(library, quadratic):
    xp = pytest.importorskip(library)
    metric = gm.InducedMetric(lambda u: (xp.square if quadratic else xp.exp)(u["a"]), {"a": [1, 2]})
    w = np.array([0.5, 3])
    assert (metric.domain, metric.has_dual) == (gm.Orthant(), True)
    assert_allclose(metric.solve(w, [1, 1]), 4 * w if quadratic else w**2, rtol=1e-5)


@pytest.mark.parametrize(
    ("mapping", "u0", "domain"),
    [
        (lambda u: u**2 / anp.sum(u**2), [1, 2], gm.Simplex),
        (lambda u: gram(u[0]) - gram(u[1]), [I2, I2], gm.Affine),
        (lambda u: 1e6 + u, [1, 2], gm.Reals),
    ],
)
def test_the_domain_is_inferred(mapping, u0, domain):
    metric, u0 = gm.InducedMetric(mapping, u0), np.array(u0, float)
    J = jacobian(mapping)(u0).reshape(-1, u0.size)
    g = np.arange(len(J), dtype=float)
    assert type(metric.domain) is domain
    found = metric.solve(metric.start, g.reshape(metric.start.shape))
    assert_allclose(found.ravel(), J @ J.T @ g, atol=1e-12)


def test_it_can_be_one_part_of_a_product():
    metric = gm.ProductMetric({"a": gm.InducedMetric(squares, [1, 1]), "b": gm.Euclidean()})
    fun, x0 = lambda w: -w["a"][0] - w["b"][0], {"a": np.zeros(1), "b": np.zeros(1)}
    flow = gm.compare(fun, x0, metric, horizon=0.5, steps=[0.25, 0.125]).flow
    assert_allclose([flow.x["a"][-1, 0], flow.x["b"][-1, 0]], [2 * np.sinh(2), 0.5], rtol=1e-9)


def test_without_a_formula_there_is_no_proof():
    pytest.importorskip("sympy")
    metric = gm.InducedMetric(neuron, [1, 0.3, -0.2])
    report = gm.check_hessian(metric, prove=True)
    assert (report.verdict, report.proved) == ("not_hessian", False)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: gm.InducedMetric(squares, np.zeros(4)), "only 0 of the 2 directions"),
        (lambda: gm.InducedMetric(gram, [[1.0], [2.0]]), "only 2 of the 3 directions"),
        (lambda: gm.InducedMetric(squares, [1, np.nan]), "u0"),
        (lambda: gm.InducedMetric(anp.log, [-1.0]), "not finite"),
        (lambda: gm.InducedMetric(squares, [1, 2], domain=gm.Orthant()), "outside"),
        (lambda: gm.InducedMetric(anp.square, [0.6, 0.8], domain=gm.Simplex()), "do not keep"),
        (lambda: gm.InducedMetric(anp.square, [1, 2]).matrix([1, 2, 3]), "have shape"),
        (lambda: gm.InducedMetric(lambda u: 1 + u**2, [1.0]).matrix([0.5]), "cannot bring"),
    ],
)
def test_what_has_no_metric_is_refused_by_name(make, words):
    with pytest.raises(gm.GeomirrorError, match=words):
        make()


def test_a_mapping_whose_data_change_is_noticed():
    scale = np.ones(2)
    metric = gm.InducedMetric(lambda u: scale * u**2, [1, 2])
    scale[0] = 2
    with pytest.raises(gm.MetricError, match="make a new metric"):
        metric.matrix([3, 4])
