"""Products of domains and of metrics, and the Gaussian's Fisher metric."""

import pickle

import autograd.numpy as anp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import block_diag, expm, logm
from scipy.special import softmax

import geomirror as gm
from geomirror.errors import ShapeError
from geomirror.metrics.base import enter
from geomirror.points import row

from geometries import vector
from zoo import one_step

SIGMA = np.array([[2, 0.5], [0.5, 1]])
G = np.array([[0.5, 0.1], [0.1, 0.3]])
P = np.array([0.2, 0.3, 0.5])


def bowl(w):
    return anp.sum((vector(w) - 0.4) ** 2) / 2


def paraboloid(w):
    return anp.eye(2) + anp.outer(w, w)


def test_a_tuple_is_a_tree_even_if_numpy_could_stack_it():
    domain = gm.Product((gm.Simplex(), gm.Box(0, 1)))
    nearest = domain.project(([2, 2], [2, -1]))
    assert isinstance(nearest, tuple)
    assert_allclose(nearest, [[0.5, 0.5], [1, 0]])
    assert not domain.contains(np.full((2, 2), 0.5))


def test_each_part_is_sampled_at_its_own_size():
    domain = gm.Product({"a": (gm.Simplex(), gm.PositiveDefinite()), "b": gm.Reals()})
    point = domain.sample({"a": (3, 2), "b": (2, 4)}, 0)
    assert (point["a"][0].shape, point["a"][1].shape, point["b"].shape) == ((3,), (2, 2), (2, 4))
    assert domain.contains(point)
    assert domain.contains(domain.sample(2, 0))


@pytest.mark.parametrize(
    ("start", "error", "message"),
    [
        ({"p": P}, ShapeError, "a dict with the keys 'p', 'q'"),
        ({"p": 2 * P, "q": ([0], [[1]])}, gm.DomainError, r"x0\['p'\].*sum to 2.*domain.inside"),
        ({"p": P, "q": ([0], [[0]])}, gm.DomainError, "on the edge.*domain.inside"),
        ({"p": P, "q": ([0], [[-1]])}, gm.DomainError, "in part 1, it has eigenvalue -1"),
        ({"p": P, "q": ([0], SIGMA)}, ShapeError, "n × n covariance"),
        ({"p": P, "q": ([0, 0], [1, 1])}, ShapeError, "part 'q', in part 1.*square"),
    ],
)
def test_a_bad_start_is_told_its_part(start, error, message):
    metric = gm.ProductMetric({"p": gm.Entropy(gm.Simplex()), "q": gm.GaussianFisher()})
    with pytest.raises(error, match=message):
        gm.minimize(bowl, start, metric)


@pytest.mark.parametrize("kind", [gm.Product, gm.ProductMetric])
@pytest.mark.parametrize("parts", [(), {}, gm.Reals(), (gm.Reals, 1), (gm.Reals(), gm.Euclidean())])
def test_bad_parts_are_refused(kind, parts):
    with pytest.raises(gm.ArgumentError):
        kind(parts)


def test_it_is_a_hessian_metric_exactly_if_its_parts_are():
    dual = pickle.loads(pickle.dumps(gm.ProductMetric((gm.Euclidean(), [gm.Burg(gm.Orthant())]))))
    assert dual.has_dual and isinstance(dual, gm.HessianMetric)
    assert dual.potential(([2.0], [[np.e]])) == pytest.approx(2 - 1)
    assert dual.divergence(([2.0], [[np.e]]), ([0.0], [[1.0]])) == pytest.approx(np.e)
    mixed = gm.ProductMetric((gm.Euclidean(), [gm.Paraboloid()]))
    assert not (mixed.has_dual or isinstance(mixed, gm.HessianMetric))


def test_theorem_1_gives_each_part_its_own_closed_form():
    metric = gm.ProductMetric((gm.Entropy(gm.Simplex()), gm.VonNeumann(), gm.Euclidean()))
    w, g = (P, SIGMA, np.zeros(2)), (np.array([1.0, -2, 0]), G, np.array([0, 1.0]))
    expected = vector((softmax(np.log(P) - g[0] / 2), expm(logm(SIGMA) - G / 2), -g[2] / 2))
    for method in (gm.MirrorDescent(0.5), gm.Mirrorless(0.5, rtol=1e-11)):
        assert_allclose(vector(one_step(metric, method, w, g)), expected, atol=1e-10)


@pytest.mark.parametrize(
    ("kind", "domain"),
    [
        (gm.Euclidean, gm.Box(0, 0.35)),
        (gm.Entropy, gm.Orthant()),
        (gm.Burg, gm.Orthant()),
        (gm.LogBarrier, gm.Box(0, 1)),
    ],
)
@pytest.mark.parametrize("penalty", [None, gm.L1(0.1)])
def test_a_split_vector_takes_the_steps_of_the_whole(kind, domain, penalty):
    if penalty and kind is gm.LogBarrier:
        with pytest.raises(gm.ArgumentError, match="L1"):
            gm.minimize(bowl, (P[:1], P[1:]), kind(gm.Product([domain] * 2)), penalty=penalty)
        return
    x, options = np.array([0.1, 0.2, 0.3]), {"penalty": penalty, "maxiter": 4, "tol": 0}
    whole = gm.minimize(bowl, x, kind(domain), **options)
    split = gm.minimize(bowl, (x[:1], x[1:]), kind(gm.Product([domain] * 2)), **options)
    assert_allclose(vector(split.x), whole.x, rtol=1e-10)


def test_a_product_serves_as_a_regularizer():
    metric = gm.Entropy(gm.Product((gm.Simplex(), gm.Simplex())))
    smooth = gm.SmoothedEntropy(0.3)

    def run(x0, metric, regularizer):
        method = gm.AcceleratedMirrorDescent(0.1, regularizer=regularizer)
        return gm.minimize(bowl, x0, metric, method, maxiter=5, tol=0).x

    both = run((P, P[::-1]), metric, gm.ProductMetric((smooth, smooth)))
    assert_allclose(both[0], run(P, gm.Entropy(gm.Simplex()), smooth), rtol=1e-12)


@pytest.mark.parametrize("other", [gm.Entropy(gm.Simplex()), gm.Euclidean(gm.Simplex())])
def test_the_moduli_bound_the_metric(other):
    geometry, w = enter(gm.ProductMetric((gm.Entropy(gm.Simplex()), other)), ([0.5] * 2, [0.5] * 2))
    p, low, high = geometry.moduli()
    moves = [np.array([1.0, -1, 1, -1]), np.array([0.0, 0, 1, -1])]
    ratios = [v @ geometry.apply(w, v) / np.linalg.norm(v, p) ** 2 for v in moves]
    assert min(ratios) == pytest.approx(low)
    assert max(ratios) <= high


def test_a_coupled_operator_equals_its_matrix():
    domain = gm.Product({"p": gm.Simplex(), "s": gm.PositiveDefinite()})
    H = np.eye(7) + 1
    operator = gm.OperatorMetric(lambda w, v: gm.flatten(w)[1](H @ vector(v)), domain=domain)
    w, g = {"p": P, "s": SIGMA}, {"p": np.array([1.0, -2, 0]), "s": G}
    B = block_diag([[1, 0], [0, 1], [-1, -1]], [[1, 0, 0], [0, 1, 0], [0, 1, 0], [0, 0, 1]])
    expected = B @ np.linalg.solve(B.T @ H @ B, B.T @ vector(g))
    for metric in (operator, gm.TensorMetric(lambda w: H, domain=domain)):
        assert_allclose(vector(metric.solve(w, g)), expected, atol=1e-9)


def test_a_large_product_forms_no_matrix():
    metric = gm.ProductMetric((gm.Entropy(gm.Simplex()), gm.GaussianFisher()))
    w = (np.full(100_000, 1e-5), (np.zeros(300), np.eye(300)))
    g = (np.zeros(100_000), (np.ones(300), np.eye(300)))
    mean, covariance = one_step(metric, gm.NaturalGradient(0.1), w, g)[1]
    assert_allclose(mean, -0.1)
    assert_allclose(covariance, 0.8 * np.eye(300))


@pytest.mark.parametrize("prove", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_a_witness_has_the_indices_of_the_flattened_point(prove):
    metric = gm.ProductMetric({"a": gm.Entropy(gm.Simplex()), "b": gm.TensorMetric(paraboloid)})
    report = gm.check_hessian(metric, {"a": 3, "b": 2}, prove=prove)
    (i, j, k), w = report.witness.indices, report.witness.point
    assert report.proved == prove
    assert {j, k} == {3, 4}
    slope = lambda j, k: (i == k) * w[j] + (j == k) * w[i]
    assert_allclose(report.witness.derivatives, [slope(j, k), slope(k, j)], atol=1e-6)


@pytest.mark.slow
def test_a_proof_keeps_the_total_of_a_simplex():
    def tensor(w):  # a Hessian map only where the weights sum to 2.5
        return anp.diag(1 / vector(w)) * (1 + (anp.sum(w[0]) - 2.5) * w[1][0])

    metric = gm.TensorMetric(tensor, domain=gm.Product((gm.Simplex(2.5), gm.Orthant())))
    report = gm.check_hessian(metric, (3, 1), prove=True)
    assert report and report.proved


@pytest.mark.slow
def test_a_potential_is_recovered_on_a_product():
    quartic = gm.TensorMetric(lambda w: np.diag(1 + 3 * w**2))
    metric = gm.ProductMetric((gm.Entropy(gm.Simplex()), quartic))
    recovered = gm.recover_potential(metric, (np.ones(3) / 3, np.zeros(2)))
    assert recovered.potential((P, [1, 2])) == pytest.approx(P @ np.log(3 * P) + 5 / 2 + 17 / 4)


@pytest.mark.slow
def test_each_part_is_compiled_on_its_own():
    pytest.importorskip("numba")
    calls = []

    def tensor(w):
        calls.append(w)
        return paraboloid(w)

    parts = gm.Entropy(gm.Simplex()), (gm.GaussianFisher(), gm.TensorMetric(tensor))
    x0, method = (P, ((np.zeros(2), SIGMA), np.ones(2))), gm.Mirrorless(0.02)
    run = lambda jit: gm.minimize(bowl, x0, gm.ProductMetric(parts), method, maxiter=20, jit=jit)
    compiled, traced = run(True), len(calls)
    assert_allclose(vector(compiled.x), vector(run(False).x), atol=1e-8)
    assert traced < (len(calls) - traced) / 2


def test_the_gaussian_mirrorless_step_equals_the_closed_form():
    w, g = (np.array([1.0, -1]), SIGMA), (np.array([1.0, 2]), G)
    mean, covariance = one_step(gm.GaussianFisher(), gm.Mirrorless(0.5, rtol=1e-12), w, g)
    assert_allclose(covariance, np.linalg.inv(np.linalg.inv(SIGMA) + G), atol=1e-11)
    assert_allclose(mean, [0.069110995258, -1.957463160500], atol=1e-11)


def test_the_gaussian_geodesic_is_a_hyperbolic_one():
    # In (μ/√2, σ) the metric is twice that of the half plane, whose geodesics are semicircles.
    w, g = ([0.0], [[1.0]]), (np.array([-1.0]), np.zeros((1, 1)))
    mean, variance = one_step(gm.GaussianFisher(), gm.GeodesicDescent(2**0.5), w, g)
    assert_allclose([mean[0], variance[0, 0]], [2**0.5 * np.tanh(1), np.cosh(1) ** -2], rtol=1e-8)


def test_a_part_keeps_the_coordinates_of_its_own_flow():
    metric = gm.ProductMetric((gm.VonNeumann(), gm.Entropy(gm.Orthant())))
    g = (10 * G, np.array([100.0]))
    fun = lambda w: vector(w) @ vector(g)
    end = row(gm.gradient_flow(fun, (SIGMA, [1.0]), metric, [1], jac=lambda w: g).x, 0)
    assert_allclose(end[0], expm(logm(SIGMA) - g[0]), rtol=1e-7)
    assert_allclose(end[1], np.exp(-100), rtol=1e-7)


def test_a_singular_covariance_has_no_metric():
    with pytest.raises(gm.NotPositiveDefiniteError, match="singular"):
        gm.GaussianFisher().matrix((np.zeros(2), np.ones((2, 2))))


def test_points_may_be_lists():
    assert not gm.check_hessian(gm.GaussianFisher(), 2, points=[[np.zeros(2), SIGMA]])
