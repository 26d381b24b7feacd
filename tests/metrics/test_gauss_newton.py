import tracemalloc

import autograd.numpy as anp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.special import softmax

import geomirror as gm

rng = np.random.default_rng(0)
X, Y = rng.normal(size=(6, 2)), rng.normal(size=6)
START = {"W": rng.normal(size=(2, 4)), "b": rng.normal(size=4), "v": rng.normal(size=4)}


def damped_gauss_newton(steps, damping):
    """The loop that one would write by hand, with the network's Jacobian in closed form."""
    w, restore = gm.flatten(START)
    for _ in range(steps):
        p = restore(w)
        hidden = np.tanh(X @ p["W"] + p["b"])
        slopes = (1 - hidden**2) * p["v"]
        J = np.hstack([np.einsum("ni,nj->nij", X, slopes).reshape(6, -1), slopes, hidden])
        w = w - 0.5 * np.linalg.solve(J.T @ J + damping * np.eye(16), J.T @ (hidden @ p["v"] - Y))
    return w


@pytest.fixture(params=["autograd", "jax", "torch"])
def library(request):
    """A library's functions, and its way to make an array."""
    if request.param == "autograd":
        yield anp, np.array
    elif request.param == "torch":
        yield (torch := pytest.importorskip("torch")), torch.tensor
    else:
        with pytest.importorskip("jax").enable_x64():
            yield (jnp := pytest.importorskip("jax.numpy")), jnp.array


def test_a_network_takes_the_steps_of_a_hand_written_loop(library):
    xp, array = library
    residuals = lambda p: (
        xp.matmul(xp.tanh(xp.matmul(array(X), p["W"]) + p["b"]), p["v"]) - array(Y)
    )
    result = gm.minimize(
        lambda p: xp.sum(residuals(p) ** 2) / 2,
        {key: array(value) for key, value in START.items()},
        gm.Damped(gm.PullbackMetric(residuals), 1e-2),
        gm.NaturalGradient(0.5),
        maxiter=5,
    )
    assert_allclose(gm.flatten(result.x)[0], damped_gauss_newton(5, 1e-2), rtol=0, atol=1e-9)


@pytest.mark.parametrize("damping", [1, 1e-6, 1e-12])
def test_a_tiny_damping_keeps_its_digits(damping):
    U, V = np.linalg.qr(rng.normal(size=(4, 4)))[0], np.eye(4, 9) * [3, 1, 0.1, 1e-2, *[0] * 5]
    J, values = U @ V, np.array([3, 1, 0.1, 1e-2])
    metric = gm.Damped(gm.PullbackMetric(lambda w: anp.dot(J, w)), damping)
    g = np.append(values, np.full(5, damping))
    assert_allclose(metric.solve(g, g), np.append(values / (values**2 + damping), [1] * 5), 1e-9)


@pytest.mark.parametrize("domain", [gm.Reals(), gm.Simplex()], ids=repr)
@pytest.mark.parametrize("outputs", [2, 7])
@pytest.mark.parametrize("base", ["none", "entropy", "softmax"])
def test_every_shape_of_jacobian_solves_as_numpy_does(domain, outputs, base):
    A, w, g = rng.normal(size=(outputs, 5)), domain.sample(5, 0), np.arange(5.0)
    covariance = lambda y: np.diag(softmax(y)) - np.outer(softmax(y), softmax(y))
    outer = {
        "none": None,
        "entropy": gm.Entropy(gm.Orthant()),
        "softmax": gm.TensorMetric(covariance),
    }
    metric = gm.PullbackMetric(lambda w: anp.exp(anp.dot(A, w) / 3), outer[base], domain=domain)
    y = np.exp(A @ w / 3)
    J, P = y[:, None] * A / 3, np.array([domain.tangent(e) for e in np.eye(5)])
    H = J.T @ (outer[base] or gm.Euclidean()).matrix(y) @ J
    assert_allclose(metric.matrix(w), H, atol=1e-12)
    for wrapped, shift in ((gm.Damped(metric, 0.1), 0.1), (gm.PseudoInverse(metric), 0)):
        expected = np.linalg.pinv(P @ (H + shift * np.eye(5)) @ P, 1e-10) @ g
        assert_allclose(wrapped.solve(w, g), expected, rtol=1e-7)


def test_more_parameters_than_outputs_is_singular_and_needs_no_square_matrix():
    A, w = rng.normal(size=(3, 100_000)), np.ones(100_000)
    metric = gm.PullbackMetric(lambda w: anp.dot(A, w))
    tracemalloc.start()
    with pytest.raises(gm.NotPositiveDefiniteError, match="Damped"):
        metric.solve(w, w)
    v = gm.Damped(metric, 2).solve(w, w)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_allclose(A.T @ (A @ v) + 2 * v, w, atol=1e-9)
    assert peak < 20 * A.nbytes


@pytest.mark.parametrize("given", [False, True])
def test_where_neither_side_is_small_products_do(given):
    n = 30_000
    A = sparse.eye_array(n - 1, n, k=1) - sparse.eye_array(n - 1, n)
    metric = gm.PullbackMetric(lambda w: w[1:] - w[:-1], jac=(lambda w: A) if given else None)
    g = rng.normal(size=n)
    v = gm.Damped(metric, 1).solve(g, g)
    assert_allclose(A.T @ (A @ v) + v, g, atol=1e-10)


def test_a_tree_of_values_is_pulled_back_from_a_product():
    base = gm.ProductMetric((gm.Euclidean(), gm.Entropy(gm.Orthant())))
    metric = gm.PullbackMetric(lambda w: (w[:1], anp.exp(w)), base)
    assert_allclose(metric.matrix([0.0, 1.0]), np.diag([2, np.e]))


@pytest.mark.parametrize(
    ("jac", "words"),
    [
        (lambda w: np.array([[2 * w[0], 0], [w[1], w[0]], [0, 1.1]]), "not the Jacobian"),
        (lambda w: np.array([[2 * w[0], w[1], 0], [0, w[0], 1]]), r"shape \(3, 2\)"),
    ],
)
def test_a_wrong_jac_is_refused(jac, words):
    metric = gm.PullbackMetric(lambda w: np.array([w[0] ** 2, w[0] * w[1], w[1]]), jac=jac)
    with pytest.raises(gm.MetricError, match=words):
        metric.matrix([1.0, 2.0])


def test_two_redundant_gates_reach_the_ground_state(library):
    xp, array = library
    state = lambda w: xp.stack([xp.cos((w[0] + w[1]) / 2), -1j * xp.sin((w[0] + w[1]) / 2)])
    energy = lambda w: xp.sum(xp.abs(state(w)) ** 2 * array([1.0, -1.0]))
    metric = gm.FubiniStudy(state)
    assert_allclose(metric.matrix([0.3, 0.4]), np.ones((2, 2)) / 4, atol=1e-12)
    with pytest.raises(gm.NotPositiveDefiniteError, match="singular"):
        metric.solve([0.3, 0.4], [1, 1])
    for wrapped in (gm.PseudoInverse(metric), gm.Damped(metric, 1e-3)):
        result = gm.minimize(energy, array(np.array([0.3, 0.4])), wrapped, gm.NaturalGradient(0.2))
        assert (result.success, result.fun) == (True, pytest.approx(-1, abs=1e-10))


def test_a_two_qubit_circuit_reaches_the_ground_state():
    PX, PZ = np.array([[0, 1], [1, 0]]), np.diag([1, -1])
    hamiltonian = np.kron(PZ, PZ) + 0.5 * np.kron(PX, np.eye(2)) + 0.3 * np.kron(np.eye(2), PX)

    def state(w):
        """A rotation, one more for each value of the first qubit, and a phase and a scale."""
        c, s = anp.cos(w[:3] / 2), anp.sin(w[:3] / 2)
        return (
            3 * anp.exp(1j * w[3]) * anp.array([c[0] * c[1], c[0] * s[1], s[0] * c[2], s[0] * s[2]])
        )

    energy = lambda w: anp.real(anp.dot(anp.conj(state(w)), anp.dot(hamiltonian, state(w)))) / 9
    w = np.array([1.0, 2.0, 0.5, 0.7])
    closed_form = np.diag([1, np.cos(0.5) ** 2, np.sin(0.5) ** 2, 0]) / 4
    assert_allclose(gm.FubiniStudy(state).matrix(w), closed_form, atol=1e-14)
    result = gm.minimize(energy, w, gm.PseudoInverse(gm.FubiniStudy(state)), gm.NaturalGradient())
    assert result.success
    assert_allclose(result.fun, np.linalg.eigvalsh(hamiltonian)[0], atol=1e-10)
