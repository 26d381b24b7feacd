"""Runs with a fixed step stay in native code, and cannot be told from those in NumPy."""

import autograd.numpy as anp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

import geomirror as gm
from geomirror.solve.loop import Loop

X0 = np.array([0.2, 0.3, 0.5])
NATURAL, MIRROR, MIRRORLESS = gm.NaturalGradient, gm.MirrorDescent, gm.Mirrorless
bowl = lambda w: anp.sum(np.array([1.0, 2, 3]) * (w - np.array([0.5, 0.4, 0.3])) ** 2) / 2
# Given, since the checks on an automatic gradient would add to nfev in NumPy alone.
pull = lambda w: np.array([1.0, 2, 3]) * (w - np.array([0.5, 0.4, 0.3]))
dense = lambda w: np.diag(1 / w) + np.outer(w, w)
RUNS = [
    *((gm.Entropy(gm.Orthant()), method) for method in (NATURAL, MIRROR, MIRRORLESS)),
    *((gm.Entropy(gm.Simplex()), method) for method in (NATURAL, MIRROR, MIRRORLESS)),
    *((gm.Paraboloid(), method) for method in (NATURAL, MIRRORLESS)),
    *((gm.TensorMetric(dense, domain=gm.Simplex()), method) for method in (NATURAL, MIRRORLESS)),
    (gm.TensorMetric(dense, domain=gm.Orthant()), NATURAL),
    (gm.TensorMetric(lambda w: np.eye(3) + np.outer(w, w)), MIRRORLESS),
    (gm.DiagonalMetric(lambda w: 1 + w**2), NATURAL),
    (gm.Burg(gm.Orthant()), MIRROR),
    (gm.Euclidean(), NATURAL),
    (gm.Euclidean(gm.Orthant()), MIRROR),
]


def both(*arguments, **options):
    return [gm.minimize(*arguments, jit=jit, keep_path=True, **options) for jit in (False, True)]


@pytest.mark.parametrize(("metric", "method"), RUNS, ids=repr)
@pytest.mark.parametrize("tol", [None, 0])
def test_a_fixed_step_stays_native_and_agrees_with_numpy(metric, method, tol, monkeypatch):
    options = {"tol": tol, "maxiter": 60 if tol == 0 else 1000, "jac": pull, "keep_path": True}
    plain = gm.minimize(bowl, X0, metric, method(0.3), **options)
    monkeypatch.setattr(Loop, "step", lambda self: pytest.fail("a step was taken in Python"))
    native = gm.minimize(bowl, X0, metric, method(0.3), jit=True, **options)
    assert plain.success == (tol is None)
    for name in ("status", "nit", "nfev", "njev", "nmev"):
        assert native[name] == plain[name], name
    assert_allclose(native.path, plain.path, rtol=1e-9)
    assert_allclose(native.history, plain.history, rtol=1e-7, atol=1e-15)


@pytest.mark.parametrize(
    ("fun", "metric", "method"),
    [
        (lambda w: w[0], gm.Euclidean(gm.Orthant()), NATURAL(0.03)),
        (lambda w: w[0] ** 0.1, gm.Entropy(gm.Simplex()), NATURAL(0.3)),
        (lambda w: -w[0], gm.Burg(gm.Orthant()), MIRROR(0.3)),
        (lambda w: -anp.sum(w**4), gm.Euclidean(), MIRROR(0.1)),
        (lambda w: -w[0], gm.TensorMetric(lambda w: np.diag([1, 2 - w[0], 1])), NATURAL(0.25)),
    ],
)
def test_a_step_that_fails_after_native_ones_does_so_as_in_numpy(fun, metric, method):
    plain, native = both(fun, X0, metric, method)
    assert plain.nit > 2
    assert (native.success, native.nit, native.message) == (False, plain.nit, plain.message)


def test_a_stall_is_found_at_the_same_step():
    # The step is lost in the rounding of w, so the residual never changes.
    fun = lambda w: anp.sum((w - 1e17) ** 2) / 2
    plain, native = both(fun, [1e17 + 64], gm.Euclidean(), NATURAL(0.01), tol=1e-3)
    assert plain.nit < 100
    assert (native.status, native.nit) == (plain.status, plain.nit)


@pytest.mark.parametrize(
    ("function", "slope", "points"),
    [
        (np.log1p, lambda x: 1 / (1 + x), [0, 1e-200, -1e-17, 1e-9, 0.49, -0.999, 1e30]),
        (np.expm1, np.exp, [0, 1e-200, -1e-17, 1e-9, -0.49, -50, 600]),
        (special.expit, lambda x: special.expit(x) * special.expit(-x), [0, -600, -40, 40, 600]),
        (lambda x: np.logaddexp(0, x), special.expit, [0, -600, -40, 1e-9, 40, 900]),
    ],
)
def test_functions_that_avoid_cancellation_keep_their_accuracy(function, slope, points):
    from geomirror.native.compiler import Compiled
    from geomirror.points import layout_of

    start = np.array([0.3])
    space = gm.Reals().__space__(layout_of(start, "x0"))
    code = Compiled(lambda w: function(w[0]), start, space, gradient=True)
    for x in map(float, points):
        assert_allclose(code.evaluate(np.array([x]))[:2], [function(x), slope(x)], rtol=2e-15)
