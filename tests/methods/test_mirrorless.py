import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from scipy.special import softmax

import geomirror as gm
from geomirror.integrate import ode

from zoo import inverse_weights, one_step, paraboloid

# From 30-digit quadrature of the exact solution in terms of Lambert's W.
REFERENCE_STEPS = [
    ([1, 2], [1, -1], 0.5, [0.4202935504689711, 2.24879973844478]),
    ([1, 2], [3, 1], 1, [-1.67861516063897, 1.373292151294225]),
    ([0.5, -1, 2], [2, 1, -1], 2, [-1.954549443660168, -1.301389353967527, 1.560681059677482]),
]
PARABOLOIDS = [
    gm.Paraboloid(),
    gm.TensorMetric(paraboloid),
    gm.LowRankMetric(1, lambda w: w),
    gm.OperatorMetric(lambda w, v: v + w * (w @ v)),
]


@pytest.mark.parametrize("metric", PARABOLOIDS, ids=repr)
@pytest.mark.parametrize(("w", "g", "eta", "expected"), REFERENCE_STEPS)
def test_steps_on_the_paraboloid_match_the_exact_solution(metric, w, g, eta, expected):
    assert_allclose(one_step(metric, gm.Mirrorless(eta, rtol=1e-11), w, g), expected, 0, 1e-9)


@pytest.mark.parametrize("eta", [0.1, 30.0, 300.0])
def test_the_bare_tensor_gives_multiplicative_weights_to_relative_accuracy(eta):
    w, g = np.array([0.2, 0.3, 0.5]), np.array([1.0, -0.5, 0.25])
    on_simplex, on_orthant = (
        one_step(gm.TensorMetric(inverse_weights, domain=domain), gm.Mirrorless(eta), w, g)
        for domain in (gm.Simplex(), gm.Orthant())
    )
    assert_allclose(on_simplex, softmax(np.log(w) - eta * g), rtol=1e-7)
    assert_allclose(on_orthant, w * np.exp(-eta * g), rtol=1e-7)


def test_a_weight_that_underflowed_comes_back():
    metric = gm.TensorMetric(inverse_weights, domain=gm.Simplex())
    stepper = gm.Stepper(metric, gm.Mirrorless(1.0), [0.25, 0.75])
    assert stepper.update([2000.0, 0.0])[0] == 0
    assert_allclose(stepper.update([-2000.0, 0.0]), [0.25, 0.75], rtol=1e-6)


@pytest.mark.parametrize("seed", range(5))
def test_the_linear_rate_of_theorem_2_holds(seed):
    rng = np.random.default_rng(seed)
    alpha, beta, strong, smooth = 1.0, 2.0, 0.5, 3.0
    curvatures = np.linspace(strong, smooth, 4)
    metric = gm.LowRankMetric(alpha, lambda w: w / np.sqrt(1 + w @ w))
    method = gm.Mirrorless(alpha**2 / (smooth * beta))
    fun = lambda w: curvatures @ w**2 / 2
    gaps = gm.minimize(fun, 3 * rng.normal(size=4), metric, method, maxiter=80, tol=0).history
    rate = strong * alpha**2 / (smooth * beta**2)
    assert np.all(gaps <= gaps[0] * np.exp(-rate * np.arange(81)))


@pytest.mark.parametrize("step", [0.3, None])
def test_a_step_takes_one_gradient(step):
    points = []

    def jac(w):
        points.append(w)
        return w

    method = gm.Mirrorless(step)
    result = gm.minimize(
        lambda w: w @ w / 2, [3, 1], gm.Paraboloid(), method, jac=jac, maxiter=5, keep_path=True
    )
    assert result.njev == result.nit + 1 == 6
    assert np.array_equal(points, result.path)


def test_short_steps_reuse_the_factor_and_take_few_stages():
    calls = []
    metric = gm.TensorMetric(lambda w: calls.append(1) or paraboloid(w))
    gm.minimize(lambda w: w @ w, [3, 1], metric, gm.Mirrorless(0.01), maxiter=500, tol=0)
    assert len(calls) <= 6 * 500


def test_a_step_between_mirror_images_is_not_mistaken_for_a_straight_one():
    # Euler's step leads from 1 to −1, where H is the same. The truth solves w + w³/3 = 4/3 − 4.
    w = one_step(gm.Paraboloid(), gm.Mirrorless(1.0), [1.0], [4.0])[0]
    assert_allclose(w + w**3 / 3, 4 / 3 - 4, rtol=1e-7)


def test_a_stiff_step_goes_to_the_implicit_solver():
    calls = []

    def tensor(w):  # H⁻¹(1, 0) = (1, s), which draws the path hard onto w[1] = sin w[0]
        calls.append(1)
        s = 1e6 * (w[1] - np.sin(w[0]))
        return np.array([[1 + s * s, -s], [-s, 1.0]])

    expected = [-2, np.sin(-2) + 1e-6 * np.cos(-2)]  # the slow manifold, to 1e-12
    reached = one_step(gm.TensorMetric(tensor), gm.Mirrorless(2.0), [0, 0], [1, 0])
    assert_allclose(reached, expected, rtol=1e-7)
    assert len(calls) < 20_000  # an explicit method would need millions


@pytest.mark.parametrize(
    ("metric", "status", "words"),
    [
        (gm.Burg(gm.Orthant()), gm.Status.STEP_FAILED, "blows up at time 1,"),
        (gm.DiagonalMetric(lambda w: np.exp(-w)), gm.Status.STEP_FAILED, "blows up at time 0.3678"),
        (gm.Euclidean(gm.Box(0, 2)), gm.Status.LEFT_DOMAIN, "edge of Box"),
        (gm.Euclidean(gm.Ball(2)), gm.Status.LEFT_DOMAIN, "edge of Ball"),
        (gm.TensorMetric(lambda w: np.sign(2 - w)), gm.Status.BAD_METRIC, "positive definite"),
    ],
)
def test_a_path_that_cannot_go_on_ends_with_its_cause(metric, status, words):
    result = gm.minimize(lambda w: -w[0], [1.0], metric, gm.Mirrorless(5.0))
    assert (result.status, result.nit, result.x) == (status, 0, [1.0])
    assert words in result.message


@pytest.mark.parametrize("domain", [gm.Orthant(), gm.Simplex()], ids=repr)
@pytest.mark.parametrize("method", [gm.Mirrorless, gm.NaturalGradient])
@pytest.mark.parametrize("step", [1.0, None])
def test_a_flat_metric_runs_into_the_edge_and_says_so(domain, method, step):
    fun = lambda w: 3 * w[0] + (w[1] - 0.9) ** 2
    result = gm.minimize(fun, [0.2, 0.3, 0.5], gm.Euclidean(domain), method(step))
    assert result.status is gm.Status.LEFT_DOMAIN
    assert domain.contains(result.x)


@pytest.mark.parametrize("wild", [False, True])
def test_a_recycled_factor_gives_the_answer_of_fresh_ones(wild):
    rng = np.random.default_rng(0)
    A = rng.normal(size=(120, 120)) / 11
    h = np.exp if wild else lambda y: 1 + 0.1 * np.tanh(y)
    tensor = lambda w: (A.T * h(3 * A @ w)) @ A + 1e-2 * np.eye(120)
    w, g = rng.normal(size=(2, 120)) / 3
    field = lambda t, y: -np.linalg.solve(tensor(y), g)
    expected = solve_ivp(field, (0, 0.05), w, "DOP853", rtol=1e-12, atol=1e-13).y[:, -1]
    stepper = gm.Stepper(gm.TensorMetric(tensor), gm.Mirrorless(0.01, rtol=1e-10), w)
    for _ in range(5):
        stepper.update(g)
    assert_allclose(stepper.x, expected, atol=1e-8)


@pytest.mark.parametrize("origin", [0.0, 1e4])
@pytest.mark.parametrize("eta", [1e-4, 1e-2, 1.0])
def test_the_error_is_small_beside_the_move_wherever_the_origin_is(origin, eta):
    # Under H = eʷ the step adds −ηg to eʷ.
    metric, g = gm.DiagonalMetric(lambda w: np.exp(w - origin)), np.array([0.1, -1.0])
    stepper = gm.Stepper(metric, gm.Mirrorless(eta), [origin, origin])
    for k in range(1, 5):
        assert_allclose(stepper.update(g) - origin, np.log1p(-k * eta * g), rtol=3e-6)


def test_an_overflow_in_the_implicit_solver_ends_the_path_and_a_fault_of_the_field_is_raised():
    def finish(field):
        solver = ode.Solver(field, 0.0, np.ones(2), 1.0, 1e-8, 1e-8)
        with np.errstate(all="ignore"):
            list(solver.steps(stiff=True))
        return solver

    assert finish(lambda t, y: 1e306 * y).failed
    with pytest.raises(ValueError, match="reshape"):
        finish(lambda t, y: y.reshape(3) if t > 0.5 else y)


def test_a_gauss_newton_path_that_runs_off_to_a_singular_metric_says_so():
    x = np.linspace(-5000, -500, 12)
    model = lambda b: b[0] - b[1] * x - np.arctan(b[2] / (x - b[3])) / np.pi

    def J(b):
        q = np.pi * ((x - b[3]) ** 2 + b[2] ** 2)
        return np.c_[np.ones(12), -x, (b[3] - x) / q, -b[2] / q]

    b = [0.1, -1e-5, 1000, -100]
    g = J(b).T @ (model(b) - model([0.2, -6e-6, 1200, -180]))
    stepper = gm.Stepper(gm.TensorMetric(lambda b: J(b).T @ J(b)), gm.Mirrorless(1.0), b)
    with pytest.raises(gm.StepError, match="blows up"):
        stepper.update(g)
