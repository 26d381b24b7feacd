"""Sets with equalities, against closed forms and independent solvers."""

import tracemalloc

import autograd.numpy as anp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.optimize import brentq, linprog
from scipy.special import logsumexp, softmax

import geomirror as gm

FACES = np.arange(1.0, 7)
DICE = gm.Affine(FACES, 5, within=gm.Simplex())


def marginals(n):
    each, total = sparse.eye(n), np.ones((1, n))
    return sparse.vstack([sparse.kron(each, total), sparse.kron(total, each)])


def transport(n):
    rng = np.random.default_rng(0)
    (a, b), (x, y) = rng.dirichlet(np.full(n, 3), 2), rng.random((2, n, 2))
    plans = gm.Affine(marginals(n), np.append(a, b), within=gm.Orthant())
    return plans, a, b, ((x[:, None] - y) ** 2).sum(axis=-1)


def sinkhorn(a, b, logs, iterations=300):
    for _ in range(iterations):
        logs = logs + (np.log(a) - logsumexp(logs, axis=1))[:, None]
        logs = logs + np.log(b) - logsumexp(logs, axis=0)
    return np.exp(logs)


@pytest.mark.parametrize("metric", [gm.Entropy, gm.Burg, gm.Euclidean, gm.LogBarrier])
def test_the_die_of_most_entropy_with_mean_5(metric):
    start = DICE.inside(np.full(6, 1 / 6))
    result = gm.minimize(lambda p: anp.sum(p * anp.log(p)), start, metric(DICE), tol=1e-9)
    tilt = brentq(lambda t: softmax(t * FACES) @ FACES - 5, 0, 5)
    assert result.success
    assert_allclose(result.x, softmax(tilt * FACES), atol=1e-8)


@pytest.mark.parametrize("n", [8, pytest.param(300, marks=pytest.mark.slow)])
def test_entropic_transport_equals_sinkhorn_in_memory_linear_in_the_plan(n):
    plans, a, b, cost = transport(n)
    loss = lambda plan: anp.sum(plan * (cost + 0.1 * anp.log(plan)))
    tracemalloc.start()
    result = gm.minimize(loss, np.outer(a, b), gm.Entropy(plans))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.success
    assert_allclose(result.x, sinkhorn(a, b, -cost / 0.1), rtol=1e-4)
    assert peak < 5e6 + 300 * cost.nbytes


@pytest.mark.parametrize("metric", [gm.Euclidean, gm.LogBarrier])
def test_weights_capped_at_two_fifths_that_sum_to_1(metric):
    capped, wanted = gm.Affine(np.ones(4), 1, within=gm.Box(0, 0.4)), np.array([1, 0.3, 0.2, -1])
    result = gm.minimize(lambda w: anp.sum((w - wanted) ** 2), np.full(4, 0.25), metric(capped))
    assert result.success
    assert_allclose(result.x, [0.4, 0.35, 0.25, 0], atol=1e-5)


@pytest.mark.parametrize("metric", [gm.Euclidean, gm.Entropy, gm.Burg])
@pytest.mark.parametrize("step", [None, 1e9])
def test_a_degenerate_linear_program_with_rows_in_any_units(metric, step):
    rng = np.random.default_rng(1)
    A, cost, start = marginals(5).toarray(), rng.random(25), np.full(25, 0.04)
    scaled = A * 10.0 ** rng.integers(-9, 9, (10, 1))
    plans = gm.Affine(scaled, scaled @ start, within=gm.Orthant())
    result = gm.minimize(lambda w: cost @ w, start, metric(plans), gm.MirrorDescent(step))
    assert result.success
    assert_allclose(A @ result.x, A @ start, rtol=1e-12)
    assert result.fun == pytest.approx(linprog(cost, A_eq=A, b_eq=A @ start).fun, abs=1e-5)


def test_the_residual_bounds_the_gap_and_is_0_at_a_corner():
    rng, A, b = np.random.default_rng(2), marginals(4), np.full(8, 0.25)
    plans = gm.Affine(A, b, within=gm.Box(0, 0.2))
    for cost in rng.normal(size=(5, 16)):
        best = linprog(cost, A_eq=A, b_eq=b, bounds=(0, 0.2))
        assert plans.stationarity(best.x.clip(0, 0.2), cost) < 1e-12
        for w in plans.sample(16, rng), plans.project(rng.normal(size=16)):
            assert plans.stationarity(w, cost) >= cost @ w - best.fun - 1e-12


def test_a_solve_keeps_the_digits_of_tiny_weights():
    # On 2 × 2 plans the tangent space is one direction, so the solve has a closed form.
    w, g, v = np.array([0.5, 1e-80, 3e-80, 0.5]), np.arange(4.0) ** 2, np.array([1, -1, -1, 1])
    metric = gm.Entropy(gm.Affine(marginals(2), 0.5, within=gm.Orthant()))
    solved = metric.solve(w, g)
    assert_allclose(solved / w, (v @ g) / np.sum(1 / w) * v / w, atol=1e-14)


def test_a_weight_that_underflows_comes_back():
    plans = gm.Affine(marginals(2), 0.5, within=gm.Orthant())
    stepper = gm.Stepper(gm.Entropy(plans), gm.MirrorDescent(1), np.full((2, 2), 0.25))
    assert_allclose(stepper.update(2000 * np.eye(2)), [[0, 0.5], [0.5, 0]], atol=1e-14)
    assert_allclose(stepper.update(-2000 * np.eye(2)), 0.25, rtol=1e-10)


def test_marginals_may_span_many_orders_of_magnitude():
    a = softmax(-(np.arange(6.0) ** 2) * 2)
    plans = gm.Affine(marginals(6), np.append(a, a), within=gm.Orthant())
    logs = np.random.default_rng(3).normal(size=(6, 6))
    assert_allclose(gm.Entropy(plans).to_primal(logs), sinkhorn(a, a, logs), rtol=1e-9)


@pytest.mark.parametrize(
    "within", [gm.Box([0, None, 0.5], [1, None, 0.5]), gm.Polytope([[1, 0, 0], [-1, 0, 0]], [1, 0])]
)
def test_theorem_1_under_a_barrier_with_free_and_fixed_variables(within):
    metric, x0 = gm.LogBarrier(gm.Affine([1, 2, 3], 3, within=within)), [0.5, 0.5, 0.5]
    run = lambda method: gm.minimize(lambda w: w @ w + w[0], x0, metric, method, maxiter=3, tol=0).x
    assert_allclose(run(gm.Mirrorless(0.5, rtol=1e-11)), run(gm.MirrorDescent(0.5)), atol=1e-9)


def test_an_l1_penalty_is_linear_on_weights_and_refused_elsewhere():
    run = lambda within: gm.minimize(
        lambda w: w @ w / 2,
        [0.5, 0.5],
        gm.Euclidean(gm.Affine([1, 1], 1, within=within)),
        penalty=gm.L1([0.4, 0]),
    )
    assert_allclose(run(gm.Orthant()).x, [0.3, 0.7], atol=1e-6)
    with pytest.raises(gm.ArgumentError, match="L1 penalty on Affine"):
        run(gm.Reals())


@pytest.mark.parametrize(
    ("A", "b", "within", "message"),
    [
        ([[1, 1], [2e-9, 2e-9]], [1, 3e-9], gm.Reals(), "is empty.*rows 0, 1"),
        ([1, 1], 2, gm.Simplex(), "is empty.*row 0 of A and those of Simplex"),
        ([1, 1], -1, gm.Orthant(), "is empty"),
        ([1, 1], 3, gm.Polytope(np.eye(2), [1, 1]), "is empty"),
        ([[1, 1, 0], [1, 1, 1]], 1, gm.Orthant(), "pin entry 2"),
        ([0, 1, 1], 0, gm.Orthant(), "pin entry [12]"),
        ([1, 1], 2, gm.Box(0, 1), "pin entry"),
        ([1, 1], 2, gm.Polytope(np.eye(2), [1, 1]), "no interior"),
        ([1, 1], 1, gm.Ball(), "within is Ball"),
        ([1, 1], [1, 2], gm.Reals(), "one row of A and one entry of b"),
        ([1, np.nan], 1, gm.Reals(), "not finite"),
    ],
)
def test_a_set_with_no_room_is_refused_with_the_cause(A, b, within, message):
    with pytest.raises(gm.GeomirrorError, match=message):
        gm.Affine(A, b, within=within).inside(np.ones(np.shape(A)[-1]))


def test_a_start_off_the_equalities_names_the_row_and_the_remedy():
    with pytest.raises(gm.DomainError, match=r"row 0 of A gives 3.5, not 5.*domain.inside"):
        gm.minimize(lambda p: p @ p, np.full(6, 1 / 6), gm.Entropy(DICE))


def test_a_potential_of_the_users_takes_the_same_long_steps_as_entropy():
    own = gm.HessianMetric(lambda p: anp.sum(p * anp.log(p)), domain=DICE)
    start, method = DICE.sample(6, 0), gm.MirrorDescent(30)
    run = lambda metric: (
        gm.minimize(lambda p: p[1] - p[5] + p[4] + p[0] ** 2, start, metric, method, maxiter=1).x
    )
    assert_allclose(run(own), run(gm.Entropy(DICE)), rtol=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("b", "verdict", "proved"),
    [(0.5, "hessian", True), (0.25, "not_hessian", True), (np.pi / 4, "not_hessian", False)],
)
def test_a_proof_is_about_the_plane_itself_or_is_declined(b, verdict, proved):
    # H is the identity on the plane where the row gives ½, and on no plane beside it.
    H = lambda w: np.eye(3) * (1 + (w[0] + 2 * w[1] + 3 * w[2] - 0.5) ** 2 * w[0] ** 2)
    plane = gm.Affine([1, 2, 3], b, within=gm.Orthant())
    report = gm.check_hessian(gm.TensorMetric(H, domain=plane), prove=True)
    assert (report.verdict, report.proved) == (verdict, proved)


def test_a_sample_stays_in_scale_where_the_equalities_fix_a_coordinate():
    ray = gm.Affine([[3, 0.7, -0.7], [1, 0.3, -0.3]], [3, 1], within=gm.Orthant())
    samples = np.array([ray.sample(3, seed) for seed in range(20)])
    assert_allclose(samples[:, 0], 1, rtol=1e-12)
    assert samples.max() < 100


def test_a_weak_coefficient_does_not_make_a_roomy_set_look_pinned():
    # The weak coordinate must supply most of b, which drives the point of most entropy to an edge.
    domain = gm.Affine([1, 1e-3], 2, within=gm.Box(0, [1, np.inf]))
    start = domain.inside([5.0, 0.0])
    assert domain.contains(start) and 0 < start[0] < 1
