"""Functions that are written in JAX or PyTorch are differentiated by that library."""

import pickle
import subprocess
import sys
from types import SimpleNamespace

import autograd.numpy as anp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import geomirror as gm
from geomirror.calculus.derivatives import Derivative
from geomirror.metrics.base import enter

RNG = np.random.default_rng(0)
A, B = RNG.normal(size=(60, 20)), RNG.normal(size=60)
BEST = np.linalg.lstsq(A, B)[0]
CENTER = np.array([1.0, -2.0])


def library(name, dtype):
    module = pytest.importorskip(name)
    xp = module.numpy if name == "jax" else module
    array = lambda x: xp.asarray(np.asarray(x, dtype))
    if name == "torch":
        yield SimpleNamespace(xp=xp, array=array)
        return
    before = module.config.jax_enable_x64
    module.config.update("jax_enable_x64", dtype == "float64")
    yield SimpleNamespace(xp=xp, array=array)
    module.config.update("jax_enable_x64", before)


@pytest.fixture(params=["jax", "torch"])
def double(request):
    yield from library(request.param, "float64")


@pytest.fixture(params=["jax", "torch"])
def single(request):
    yield from library(request.param, "float32")


@pytest.fixture
def jnp():
    for found in library("jax", "float64"):
        yield found.xp


def least_squares(lib):
    a, b = lib.array(A), lib.array(B)
    return lambda w: lib.xp.sum((a @ w - b) ** 2) / 2


def derivative(function, size):
    return Derivative(function, enter(gm.Euclidean(), np.zeros(size))[0].space, "f", "mend it")


def test_a_tree_with_args(double):
    xp, c = double.xp, double.array(CENTER)
    fun = lambda p, k: xp.sum(xp.cosh(p["w"] - c)) + xp.sum((p["b"] - k) ** 2)
    x0 = {"w": double.array([0, 0]), "b": double.array(np.zeros((2, 2)))}
    result = gm.minimize(fun, x0, gm.Euclidean(), args=(3.0,), tol=1e-10)
    assert type(result.x["w"]) is np.ndarray
    assert_allclose(result.x["w"], CENTER, atol=1e-9)
    assert_allclose(result.x["b"], 3, atol=1e-9)
    assert result.nfev < 5 * result.njev  # differences take six calls a coordinate


@pytest.mark.parametrize("native", [True, False])
def test_float32_converges_to_its_rounding(single, native):
    x0 = single.array(np.zeros(20)) if native else [0.0] * 20
    result = gm.minimize(least_squares(single), x0, gm.Euclidean())
    assert result.success, result.message
    assert result.x.dtype == np.float64
    assert_allclose(result.x, BEST, atol=1e-5)
    assert result.nfev < 300


def test_float32_steps_do_not_drift(single):
    w = np.zeros(20)
    for _ in range(20):
        w = w - 0.005 * A.T @ (A @ w - B)
    method = gm.NaturalGradient(0.005)
    result = gm.minimize(least_squares(single), 0 * w, gm.Euclidean(), method, maxiter=20, tol=0)
    assert_allclose(result.x, w, atol=1e-6)
    assert result.nfev < 80


def test_a_float32_flow_and_mirrorless_steps(single):
    xp, c = single.xp, single.array(CENTER)
    fun = lambda w: xp.sum((w - c) ** 2) / 2
    with pytest.warns(gm.GeomirrorWarning, match="single precision"):
        flow = gm.gradient_flow(fun, single.array([0, 0]), gm.Euclidean(), [0, 1])
    assert_allclose(flow.x[-1], CENTER * (1 - np.exp(-1)), atol=1e-5)
    metric = gm.HessianMetric(lambda w: xp.sum(xp.cosh(w)))
    result = gm.minimize(fun, [0, 0], metric, gm.Mirrorless(0.3), maxiter=1, tol=0)
    assert_allclose(result.x, np.arcsinh(0.3 * CENTER), atol=1e-5)


def test_a_potential_has_its_gradient_and_hessian(double):
    xp, w = double.xp, np.array([0.3, -1.2])
    metric = gm.HessianMetric(lambda w: xp.sum(xp.cosh(w)))
    assert_allclose(metric.to_dual(w), np.sinh(w), rtol=1e-14)
    assert_allclose(metric.matrix(w), np.diag(np.cosh(w)), rtol=1e-14)
    assert gm.check_hessian(metric, 2).verdict == "hessian"


@pytest.mark.parametrize("m", [2, 40])
@pytest.mark.parametrize("tree", [False, True])
def test_jacobians_and_products(double, m, tree):
    check_mapping(double.xp, double.array, m, tree)


@pytest.mark.parametrize("m", [2, 40])
@pytest.mark.parametrize("tree", [False, True])
def test_autograd_jacobians_and_products(m, tree):
    check_mapping(anp, np.asarray, m, tree)


def check_mapping(xp, array, m, tree):
    a, w, u = A[:m, :3], B[:3], B[-m:]
    data = array(a)
    pack = (lambda y: {"z": y[1:], "a": y[0]}) if tree else (lambda y: y)
    found = derivative(lambda w: pack(xp.sin(data @ w)), 3)
    J = np.cos(a @ w)[:, None] * a
    value, push, pull = found.linearize(w)
    assert_allclose(found(w)[1], J, rtol=1e-13)
    assert_allclose(value, np.sin(a @ w), rtol=1e-13)
    assert_allclose(push(w), J @ w, rtol=1e-12)
    assert_allclose(pull(u), u @ J, rtol=1e-12)


def test_metric_functions(double):
    xp, w = double.xp, double.array([0.5, 2.0])
    for metric in (
        gm.TensorMetric(lambda w: xp.diag(xp.exp(w))),
        gm.DiagonalMetric(lambda w: xp.exp(w)),
        gm.OperatorMetric(lambda w, v: xp.exp(w) * v),
    ):
        assert_allclose(metric.solve(w, [1, 1]), np.exp([-0.5, -2]), rtol=1e-8)


def test_a_log_density(double):
    xp = double.xp
    metric = gm.FisherMetric(lambda w, x: x * w[0] - xp.log1p(xp.exp(w[0])), outcomes=[0, 1])
    assert_allclose(metric.matrix(double.array([0.0])), [[0.25]], rtol=1e-8)


def test_a_function_that_leaves_its_library_gets_differences(double):
    fun = lambda w: double.xp.sum(double.xp.cosh(w - double.array(CENTER))).item()
    with pytest.warns(gm.GeomirrorWarning, match="finite differences"):
        result = gm.minimize(fun, double.array([0, 0]), gm.Euclidean())
    assert_allclose(result.x, CENTER, atol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"n_jobs": 2}])
def test_compare(double, options):
    xp, c = double.xp, double.array(CENTER)
    run = lambda xp, c, **options: gm.compare(
        lambda w: xp.sum(xp.cosh(w - c)), [0, 0], gm.Euclidean(), steps=[0.1, 0.05], **options
    )
    found, expected = run(xp, c, **options), run(anp, CENTER)
    for name, errors in expected.errors.items():
        assert_allclose(found.errors[name], errors, rtol=1e-9)


@pytest.mark.slow
def test_jit_says_why_not(double):
    with pytest.warns(gm.GeomirrorWarning, match="could not compile the objective"):
        result = gm.minimize(least_squares(double), np.zeros(20), gm.Euclidean(), jit=True)
    assert_allclose(result.x, BEST, atol=1e-6)


@pytest.mark.parametrize("mode", ["no_grad", "inference_mode"])
def test_torch_settings_and_gradients_are_left_alone(mode):
    torch = pytest.importorskip("torch")
    c = torch.nn.Parameter(torch.tensor(CENTER))
    with getattr(torch, mode)():
        result = gm.minimize(lambda w: torch.cosh(w - c).sum(), [0, 0], gm.Euclidean())
        assert not torch.is_grad_enabled()
    assert_allclose(result.x, CENTER, atol=1e-6)
    assert c.grad is None


def test_torch_with_a_detached_part_is_caught():
    torch = pytest.importorskip("torch")
    fun = lambda w: (w**2).sum() - 2 * w.detach().sum()
    with pytest.warns(gm.GeomirrorWarning, match="PyTorch cannot"):
        result = gm.minimize(fun, torch.zeros(2, dtype=torch.float64), gm.Euclidean())
    assert_allclose(result.x, 1, atol=1e-6)


def test_jax_data_that_change_between_uses(jnp):
    data, scale = np.ones(2), [1.0]
    metric = gm.HessianMetric(lambda w: scale[0] * jnp.sum(jnp.square(w) * data) / 2)
    for _ in range(3):
        assert_allclose(metric.matrix([0, 0]), scale[0] * np.diag(data), rtol=1e-15)
        data += 1
        assert_allclose(metric.matrix([0, 0]), scale[0] * np.diag(data), rtol=1e-15)
        scale[0] += 1e-12


def test_jax_data_that_a_callback_changes(jnp):
    target, w = np.ones(2), np.zeros(2)

    def run(xp):
        target[:] = 1
        fun, move = lambda w: xp.sum(xp.square(w - target)), lambda _: np.add(target, 1, target)
        method = gm.NaturalGradient(0.1)
        return gm.minimize(
            fun, w, gm.Euclidean(), method, maxiter=9, callback=lambda r: move(r)[:0].any()
        )

    assert_allclose(run(jnp).x, run(anp).x, rtol=1e-13)


def test_jax_compiles_and_falls_back_on_branches(jnp):
    calls = []
    found = derivative(lambda w: calls.append(0) or jnp.sum(jnp.sin(w)), 2)
    found(CENTER)
    calls.clear()
    for _ in range(50):
        found(CENTER)
    assert len(calls) < 10
    branching = derivative(lambda w: jnp.sum(jnp.sin(w) if w[0] > 0 else jnp.cos(w)), 2)
    assert_allclose(branching(CENTER)[1], np.cos(CENTER), rtol=1e-14)
    assert_allclose(branching(-CENTER)[1], np.sin(CENTER), rtol=1e-14)
    assert pickle.loads(pickle.dumps(type(found.backend)(np.sin))).function is np.sin


def test_jax_methods_that_numpy_lacks(jnp):
    fun = lambda w: jnp.sum(w.at[0].add(-1.0) ** 2)
    assert_allclose(gm.minimize(fun, [3, 3], gm.Euclidean()).x, [1, 0], atol=1e-6)


@pytest.mark.slow
def test_neither_jax_nor_torch_is_imported():
    code = (
        "import sys, geomirror as gm; gm.minimize(lambda w: (w**2).sum(), [1], gm.Euclidean());"
        "assert not {'jax', 'torch'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_float32_softmax_maps_into_the_simplex(single):
    softmax = lambda u: (e := single.xp.exp(u)) / single.xp.sum(e)
    H = gm.PullbackMetric(softmax, gm.Entropy(gm.Simplex())).matrix(single.array(np.zeros(3)))
    assert_allclose(H, np.eye(3) / 3 - 1 / 9, atol=1e-6)


def test_a_density_in_jax_gets_double_precision_without_asking():
    jax = pytest.importorskip("jax")
    log_prob = lambda t, x: jax.scipy.stats.norm.logpdf(x, t[0], t[1])
    H = gm.FisherMetric(log_prob, interval=(-np.inf, np.inf)).matrix([0, 2])
    assert_allclose(H, np.diag([0.25, 0.5]), atol=1e-8)
    assert jax.numpy.ones(1).dtype == np.float32
