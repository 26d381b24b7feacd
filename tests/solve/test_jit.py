import math
import subprocess
import sys
import warnings

import autograd.numpy as anp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

import geomirror as gm

from assembled import ASSEMBLED
from zoo import CASES, DUAL_METHODS, PRIMAL_METHODS, paraboloid

UNTRACEABLE = {"sparse", "fisher"}
PAIRS = [
    (name, method)
    for name, case in CASES.items()
    for method in PRIMAL_METHODS + DUAL_METHODS * case.metric.has_dual
    if (name, method) != ("fisher", gm.GeodesicDescent)
]
bowl = lambda w: anp.sum((w - np.array([1.0, -2.0])) ** 2)


def both(*arguments, **options):
    """The run in NumPy, the run with jit=True, and the second one's warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        plain = gm.minimize(*arguments, **options)
        caught.clear()
        return plain, gm.minimize(*arguments, jit=True, **options), [str(w.message) for w in caught]


@pytest.mark.slow
@pytest.mark.parametrize(("name", "method"), PAIRS)
@pytest.mark.parametrize("step", [0.02, None])
def test_jit_gives_the_answers_and_statuses_of_numpy(name, method, step):
    case = CASES[name]
    plain, native, warned = both(
        case.fun, case.x0, case.metric, method(step), maxiter=4, keep_path=True
    )
    assert len(warned) == (name in UNTRACEABLE), warned
    assert (native.status, native.nit, native.njev) == (plain.status, plain.nit, plain.njev)
    assert_allclose(native.path, plain.path, atol=1e-8)
    assert_allclose(native.history, plain.history, atol=1e-8)


@pytest.mark.parametrize("jac", [None, True, "function"])
def test_the_users_functions_are_not_called_while_stepping(jac):
    calls = []
    count = lambda function: lambda *arguments: calls.append(1) or function(*arguments)
    fun, gradient = lambda w, c: np.sum(np.log(np.cosh(w - c))), lambda w, c: np.tanh(w - c)
    objective = (lambda w, c: (fun(w, c), gradient(w, c))) if jac is True else fun
    result = gm.minimize(
        count(objective),
        [3, 1],
        gm.TensorMetric(count(paraboloid)),
        gm.Mirrorless(0.5),
        jac=count(gradient) if jac == "function" else jac,
        args=(np.array([1, -2]),),
        jit=True,
    )
    assert len(calls) < 20 < result.nit
    assert_allclose(result.x, [1, -2], atol=1e-6)


@pytest.mark.parametrize(
    "fun",
    [
        lambda w: anp.sum(anp.abs(w) ** 3 + anp.maximum(w, 0) ** 2 - w),
        lambda w: anp.sum(anp.logaddexp(0, 900 * w - 1) / 900 + (w - 3) ** 2),
        lambda w: anp.linalg.norm(w) ** 2 + anp.linalg.norm(w) ** 3 - w[0],
        lambda w: np.dot(w, w) + np.mean(special.expit(w)),
    ],
)
def test_kinks_overflow_and_singular_points_are_as_in_numpy(fun):
    plain, native, warned = both(fun, [0, 0], gm.Paraboloid(), gm.Mirrorless(0.1), maxiter=20)
    assert not warned
    assert_allclose(native.x, plain.x, atol=1e-9)


@pytest.mark.parametrize(
    ("fun", "metric"),
    [
        (lambda w: -w[0], gm.Burg(gm.Orthant())),
        (lambda w: 9 * w[0], gm.Euclidean(gm.Orthant())),
        (lambda w: anp.sum(w**4), gm.Euclidean()),
        (lambda w: -w[0], gm.TensorMetric(lambda w: np.diag([1, 2 - w[0]]))),
        (lambda w: -w[0], gm.TensorMetric(lambda w: np.array([[9, w[0] - 1], [0, 9]]))),
    ],
)
def test_a_run_that_fails_does_so_in_the_same_way(fun, metric):
    plain, native, _ = both(fun, [1, 1], metric, gm.Mirrorless(2.0))
    assert (native.success, native.status, native.nit) == (False, plain.status, plain.nit)


NOISE = np.random.default_rng(0)


@pytest.mark.parametrize(
    ("fun", "words"),
    [
        (lambda w: bowl(w) if w[0] < 9 else 0, "branches on w"),
        (lambda w: bowl(w) + math.cos(w[0]), r"math.*"),
        (lambda w: bowl(w) + special.i0(w[0]), "i0"),
        (lambda w: sum(bowl(w) for _ in range(8000)) / 8000, "too large"),
    ],
)
def test_what_cannot_be_traced_runs_in_numpy_with_one_warning(fun, words):
    tensor = lambda w: np.diag([1 + math.exp(w[0]), 1])
    plain, native, (warning,) = both(
        fun, [3, 1], gm.TensorMetric(tensor), gm.Mirrorless(0.1), maxiter=1
    )
    assert words in warning
    assert "the metric" in warning
    assert np.array_equal(native.x, plain.x)


def test_a_trace_that_does_not_give_the_functions_values_is_not_used():
    noisy = lambda w: bowl(w) + NOISE.normal()
    with pytest.warns(gm.GeomirrorWarning, match="random"):
        gm.minimize(
            noisy, [3, 1], gm.Euclidean(), gm.Mirrorless(0.1), jac=lambda w: w, maxiter=1, jit=True
        )


def test_a_trace_is_not_reused_after_its_data_change():
    center, M = np.array([1.0, -2.0]), np.eye(2)
    fun, metric = (
        lambda w: anp.sum((w - center) ** 2),
        gm.TensorMetric(lambda w: M + np.outer(w, w)),
    )
    for _ in range(3):
        plain, native, _ = both(fun, [3, 1], metric, gm.Mirrorless(0.3), maxiter=5)
        assert_allclose(native.x, plain.x, atol=1e-9)
        center[0] += 1e-6
        M[0, 0] *= 2


def test_data_that_a_callback_changes_are_noticed():
    center = np.zeros(2)

    def callback(result):
        center[:] = 5 * (3 <= result.nit < 40)

    fun = lambda w: anp.sum((w - center) ** 2)
    plain, native, (warning,) = both(
        fun, [3, 1], gm.Paraboloid(), gm.Mirrorless(0.3), callback=callback, maxiter=40
    )
    assert "has changed" in warning
    assert_allclose(native.x, plain.x, atol=1e-7)


def test_compare_takes_jit():
    plain, native = (
        gm.compare(bowl, [3, 1], gm.TensorMetric(paraboloid), jit=jit) for jit in (False, True)
    )
    assert_allclose(list(native.errors.values()), list(plain.errors.values()), atol=1e-8)


def test_importing_the_library_loads_no_optional_package():
    command = [sys.executable, "-c", "import sys, geomirror; print(*sys.modules)"]
    loaded = set(subprocess.check_output(command, text=True).split())
    optional = {"matplotlib", "sympy", "symengine", "numba", "geomstats", "sklearn", "pandas"}
    assert "geomirror" in loaded
    assert not loaded & optional


@pytest.mark.parametrize(("tol", "maxiter"), [(1e-6, 1000), (0, 450), (1e-30, 10**5)])
def test_a_long_native_run_stops_where_numpy_does(tol, maxiter):
    fun, metric = lambda w: bowl(w) + anp.sin(w[0]), gm.TensorMetric(paraboloid)
    plain, native, _ = both(
        fun, [3, 1], metric, gm.Mirrorless(0.1), tol=tol, maxiter=maxiter, keep_path=True
    )
    steps = min(plain.nit, native.nit)
    assert native.status == plain.status
    assert native.nit == plain.nit or "limit of rounding" in native.message
    assert steps > 200
    assert_allclose(native.path[:steps], plain.path[:steps], atol=1e-9)
    assert_allclose(native.history[:steps], plain.history[:steps], atol=1e-9)


def double(x):
    return 2 * x


def flipped(data):
    middle = len(data) // 2
    return data[:middle] + bytes([data[middle] ^ 1]) + data[middle + 1 :]


@pytest.mark.parametrize(
    ("files", "damage"),
    [("*.nbi", lambda data: data[:40]), ("*.nbc", lambda data: b""), ("*.nbc", flipped)],
)
def test_a_damaged_cache_is_compiled_again_and_replaced(files, damage, tmp_path, monkeypatch):
    from geomirror.native.cache import cached

    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    cached(double)(1.0)
    (path,) = tmp_path.rglob(files)
    path.write_bytes(damage(path.read_bytes()))
    for hits in (0, 1):
        function = cached(double)
        assert function(3.0) == 6
        assert function.stats.cache_hits.total() == hits


@pytest.mark.parametrize("tensor", ASSEMBLED)
def test_a_metric_assembled_from_entries_is_compiled(tensor):
    plain, native, warned = both(
        bowl, [0.5, 1], gm.TensorMetric(tensor), gm.NaturalGradient(0.1), maxiter=3
    )
    assert not warned
    assert_allclose(native.x, plain.x, atol=1e-12)
