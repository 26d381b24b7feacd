import math
import pickle

import autograd.numpy as anp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import geomirror as gm
from geomirror.linalg.cubic import cubic_step

Cubic = gm.AcceleratedCubicNewton
X0, CENTER = np.array([2.0, -1.0, 0.5]), np.array([0.3, 0.2, -0.4])


def fun(w, xp=anp):
    return xp.sum(xp.log(xp.cosh(w - CENTER)))


def jac(w):
    return anp.tanh(w - CENTER)


def hess(w):
    return np.diag(1 / np.cosh(w - CENTER) ** 2)


def run(objective=fun, x0=X0, *, hess=None, **options):
    method = Cubic(1.0, beta_max=6, hess=hess)
    return gm.minimize(objective, x0, gm.Euclidean(), method, maxiter=8, tol=0, **options)


@pytest.mark.parametrize("seed", range(24))
def test_the_cubic_step_meets_the_conditions_for_a_global_minimum(seed):
    rng = np.random.default_rng(seed)
    basis = np.linalg.qr(rng.normal(size=(4, 4)))[0] if seed % 2 else np.eye(4)
    values = np.array([[-1, 0, 1e-3][seed % 3], 1, 2, 30])
    pull = rng.normal(size=4) * [seed % 4 < 2, 1, 1, 1] * 10 ** rng.uniform(-12, 6)
    H, g, M = basis * values @ basis.T, basis @ pull, 10 ** rng.uniform(-3, 3)
    h = cubic_step(g, H, M)
    damping = M * np.linalg.norm(h) / 2
    assert_allclose(H @ h + damping * h, -g, atol=1e-12 * (30 + damping) * np.linalg.norm(h))
    assert values[0] + damping >= -1e-12


@pytest.mark.parametrize(("beta_max", "redos"), [(3, 0), (6, 1), (math.inf, 0)])
def test_the_iterates_are_those_of_the_recurrence_in_one_dimension(beta_max, redos):
    f = lambda x: math.hypot(1, x)

    def T(y, M):  # the root of a quadratic
        g, h = y / f(y), f(y) ** -3
        return y - 2 * g / (h + math.sqrt(h**2 + 2 * M * abs(g)))

    expected, s, b, redone = [50, T(50, 1)], 0, 3, 0
    for k in range(1, 100):
        v, old = 50 - np.sign(s) * math.sqrt(abs(s) / 6), expected[-1]
        x = T((old + b * v) / (1 + b), 2)
        if abs(x) > abs(old) and b > 3 / k:
            b, redone = 3 / k, redone + 1
            x = T((old + b * v) / (1 + b), 2)
        b = 3 / (k + 1) if abs(x) > abs(old) else min(b, beta_max / (k + 1))
        s += (k + 1) * (k + 2) / 2 * x / f(x)
        expected.append(x)
    method, options = Cubic(1, beta_max=beta_max), {"maxiter": 100, "tol": 0, "keep_path": True}
    result = gm.minimize(lambda w: anp.sqrt(1 + w @ w), [50], gm.Euclidean(), method, **options)
    assert_allclose(result.path.ravel(), expected, atol=1e-11)
    assert redone == redos


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"jac": jac},
        {"objective": lambda w: (fun(w), jac(w)), "jac": True},
        {"hess": lambda w: sparse.csr_array(hess(w))},
        {"objective": lambda w, c: fun(w - c), "hess": lambda w, c: hess(w - c), "args": (0.0,)},
        {"objective": lambda p: fun(anp.append(p["a"], p["b"])), "x0": {"b": X0[2], "a": X0[:2]}},
        pytest.param({"objective": lambda w: fun(w, np), "jit": True}, marks=pytest.mark.slow),
    ],
)
def test_every_source_of_the_hessian_gives_the_same_run(options):
    assert_allclose(run(**options).history, run(jac=jac, hess=hess).history, rtol=1e-7)


@pytest.mark.parametrize("gradient", [None, lambda w: jac(np.array(w, float))])
def test_a_hessian_by_differences_is_announced_once(gradient):
    with pytest.warns(gm.GeomirrorWarning, match="finite differences") as warnings:
        result = run(lambda w: fun(np.array(w, float)), jac=gradient)
    assert len(warnings) == 1
    assert_allclose(result.history, run(jac=jac, hess=hess).history, rtol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("library", ["jax.numpy", "torch"])
def test_another_library_gives_the_hessian_of_a_tree(library):
    xp = pytest.importorskip(library)
    center = xp.asarray(CENTER)
    loss = lambda p: xp.log(xp.cosh(xp.concatenate([p["a"], p["b"]]) - center)).sum()
    result = run(loss, {"a": xp.asarray(X0[:2]), "b": xp.asarray(X0[2:])})
    assert_allclose(result.history, run(jac=jac, hess=hess).history, atol=1e-5)


def test_a_run_converges_and_is_saved(tmp_path):
    method = pickle.loads(pickle.dumps(Cubic(1, beta_max=math.inf, hess=hess)))
    gm.minimize(fun, X0, gm.Euclidean(), method).save(tmp_path / "run.npz")
    result = gm.load(tmp_path / "run.npz")
    assert result.success
    assert_allclose(result.x, CENTER, atol=1e-5)
    assert result.method == "AcceleratedCubicNewton(lipschitz=1.0, beta_max=inf, hess=hess)"


def test_a_step_to_where_the_objective_is_undefined_ends_the_run():
    result = gm.minimize(lambda w: w[0] - anp.log(w[0]), [9], gm.Euclidean(), Cubic(1e-6))
    assert (result.status, result.x) == (gm.Status.NOT_FINITE, 9)
    assert "raise lipschitz" in result.message


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (lambda: Cubic(0), "lipschitz is 0"),
        (lambda: Cubic(1, beta_max=2), "beta_max is 2"),
        (lambda: Cubic(1, hess=np.eye(3)), "must be a function"),
        (lambda: run(hess=lambda w: np.ones(9)), "3 × 3 matrix"),
        (lambda: run(hess=lambda w: 2 * hess(w)), "hess is not the derivative"),
        (lambda: run(x0=CENTER, hess=lambda w: np.diag(1 + jac(w))), "hess is not"),
        (lambda: run(penalty=gm.L1(1)), "AcceleratedCubicNewton takes no penalty"),
        (lambda: run(x0=np.zeros(10_001)), "limited to 10,000"),
        (lambda: gm.Stepper(gm.Euclidean(), Cubic(1), X0), "AcceleratedCubicNewton needs"),
    ],
)
def test_what_it_cannot_do_is_refused(attempt, words):
    with pytest.raises(gm.GeomirrorError, match=words):
        attempt()


@pytest.mark.parametrize(
    "metric",
    [
        gm.Paraboloid(),
        gm.Euclidean(gm.Box(-2, 2)),
        gm.Euclidean(gm.Sphere()),
        gm.Euclidean(gm.Affine([[1, 1, 1]], [1])),
    ],
    ids=repr,
)
def test_another_metric_or_domain_is_refused(metric):
    with pytest.raises(gm.ArgumentError, match="AcceleratedCubicNewton is for Euclidean"):
        gm.minimize(fun, [1, 0, 0], metric, Cubic(1))
