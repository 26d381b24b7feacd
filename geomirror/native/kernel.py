"""The Runge–Kutta loop of `runge_kutta`, compiled by Numba around a native H(w).

Only the linear algebra is written a second time here, as loops. Importing this loads Numba.
"""

import hashlib
import inspect
import math
from functools import wraps
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, overload_method, register_jitable

from geomirror.arrays import SMALLEST_WEIGHT, Array, Function
from geomirror.domains import charts
from geomirror.integrate import gauge, runge_kutta
from geomirror.linalg.matrices import ASYMMETRY, NEGATIVE
from geomirror.native.cache import cached

FLAT, ORTHANT, SIMPLEX = range(3)
CHARTS = {"flat": FLAT, "orthant": ORTHANT, "simplex": SIMPLEX}

for shared in (
    runge_kutta.integrate,
    gauge.yardstick,
    charts.magnitude,
    charts.longest_move,
    charts.log_scale,
):
    register_jitable(error_model="numpy")(shared)


class NativeSystem(NamedTuple):
    """A `runge_kutta.System`: the address of the code for H, its data, the chart and scratch."""

    address: int
    data: int
    chart: int
    H: Array
    site: Array  # the coordinates at which H was last factored


@intrinsic  # type: ignore[untyped-decorator]
def _call(context: Any, address: Any, out: Any, point: Any, data: Any) -> Any:
    """Call `void f(double *out, const double *point, void *data)`, all given as integers."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = ir.IntType(8).as_pointer()
        kind = ir.FunctionType(ir.VoidType(), [pointer] * 3).as_pointer()
        target, *rest = arguments
        builder.call(builder.inttoptr(target, kind), [builder.inttoptr(a, pointer) for a in rest])
        return context.get_dummy_value()

    return types.void(address, out, point, data), generate


@register_jitable(error_model="numpy")  # type: ignore[untyped-decorator]
def _factor(H: Array, n: int) -> bool:
    """Cholesky's factor in place, with reciprocals on the diagonal; False unless H is a metric."""
    if not math.isfinite(H[n * n]):
        return False
    for i in range(n):
        for j in range(i):
            if (H[i * n + j] - H[j * n + i]) ** 2 > ASYMMETRY**2 * H[i * n + i] * H[j * n + j]:
                return False
    for i in range(n):
        for j in range(i + 1):
            entry = H[i * n + j]
            for k in range(j):
                entry -= H[i * n + k] * H[j * n + k]
            if i == j and not entry > NEGATIVE * H[i * n + i]:  # NumPy judges a near miss
                return False
            H[i * n + j] = 1 / math.sqrt(entry) if i == j else entry * H[j * n + j]
    return True


@register_jitable(error_model="numpy")  # type: ignore[untyped-decorator]
def _substitute(L: Array, v: Array) -> None:
    """v ← (LLᵀ)⁻¹v."""
    n = len(v)
    for i in range(n):
        for k in range(i):
            v[i] -= L[i * n + k] * v[k]
        v[i] *= L[i * n + i]
    for i in range(n - 1, -1, -1):
        v[i] *= L[i * n + i]
        for k in range(i):
            v[k] -= L[i * n + k] * v[i]


def _velocity(system: NativeSystem, y: Array, g: Array, out: Array) -> bool:
    n, w = len(y), y
    if system.chart != FLAT:
        w = np.exp(y - y.max()) if system.chart == SIMPLEX else np.exp(y)
        w = np.maximum(w / w.sum() if system.chart == SIMPLEX else w, SMALLEST_WEIGHT)
    moved = False
    for i in range(n):
        moved |= y[i] != system.site[i]
        system.site[i], out[i] = y[i], g[i]
    if moved:
        _call(system.address, system.H.ctypes.data, w.ctypes.data, system.data)
        if not _factor(system.H, n):
            system.site[0] = math.nan
            return False
    if system.chart == SIMPLEX:
        out -= (g * w).sum()
    _substitute(system.H, out)
    if system.chart == SIMPLEX:
        held = np.ones(n)
        _substitute(system.H, held)
        out -= out.sum() / held.sum() * held
    if system.chart != FLAT:
        out /= w
    return True


def _scale(system: NativeSystem, y: Array, move: Array, travel: float, rtol: float) -> Array:
    return (
        charts.magnitude(y, move, travel)
        if system.chart == FLAT
        else charts.log_scale(y, move, rtol)
    )


def _attach(name: str, method: Function) -> None:
    @wraps(method)  # Numba wants the two signatures to agree
    def select(system: Any, *_: Any) -> Function | None:
        return method if system.instance_class is NativeSystem else None

    overload_method(types.NamedTuple, name, jit_options={"error_model": "numpy"})(select)


_attach("velocity", _velocity)
_attach("scale", _scale)


@register_jitable(error_model="numpy")  # type: ignore[untyped-decorator]
def _step(y: Array, g: Array, span: float, work: Array, reached: Array) -> bool:
    """One whole step, into `reached`. `work` is laid out by `NativePath`."""
    n = len(y)
    address, data, chart = work[:3].view(np.int64)
    rtol, memory, rest = work[3], work[4:8], work[8:]
    system = NativeSystem(address, data, chart, rest[8 * n :], rest[:n])
    stages = rest[n : 8 * n].reshape(7, n)
    end, _, outcome = runge_kutta.integrate(system, y, g, span, rtol, memory, stages)  # type: ignore[arg-type]
    for i in range(n):
        reached[i] = end[i]
    return outcome == runge_kutta.DONE


@register_jitable(error_model="numpy")  # type: ignore[untyped-decorator]
def _evaluate(address: int, data: int, w: Array, out: Array) -> bool:
    """Run compiled code, faster than SymEngine's own call; False if an output is not finite."""
    _call(address, out.ctypes.data, w.ctypes.data, data)
    return math.isfinite(out[-1])


def _entry() -> Function:
    # Numba's disk cache watches only this file, but it keys on what a function closes over.
    sources = [
        *map(inspect.getsource, (runge_kutta, charts, gauge)),
        ASYMMETRY,
        NEGATIVE,
        SMALLEST_WEIGHT,
    ]
    version = hashlib.sha256(repr(sources).encode()).hexdigest()

    def steps(
        y: Array,
        g: Array,
        span: float,
        work: Array,
        rows: Array,
        address: int,
        data: int,
        tol: float,
    ) -> int:
        """Fill rows with successive points, and return how many that worked for.

        Given the address of an objective's code, each point is followed by that code's outputs,
        whose gradient drives the next step, until it is within `tol`.
        """
        n = len(y)
        for k in range(len(rows) if len(version) else 0):
            row = rows[k]
            if not _step(y, g, span, work, row[:n]):
                return k
            if address and not _evaluate(address, data, row[:n], row[n:]):
                return k
            y, g = row[:n], row[n + 1 : -1]
            if address and tol and np.abs(g).max() <= tol:
                return k + 1
        return len(rows)

    return cached(steps)


steps, evaluate = _entry(), cached(_evaluate)
