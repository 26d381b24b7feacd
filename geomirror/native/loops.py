"""Calls and linear algebra for Numba, as loops that allocate nothing. Importing this loads Numba.

In a few dimensions, allocating an array or calling BLAS costs more than the arithmetic.
"""

import math
from functools import wraps
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, overload, register_jitable

from geomirror.arrays import Array, Function
from geomirror.integrate import runge_kutta
from geomirror.integrate.runge_kutta import ERROR_WEIGHTS, STAGE_WEIGHTS, STAGES
from geomirror.linalg.matrices import ASYMMETRY

# An array is passed as seven numbers, which costs as much as a short loop over it.
INLINED = {"error_model": "numpy", "forceinline": True, "fastmath": {"contract"}}


def native(function: Function) -> Any:
    """`function`, which native code may now call."""
    return register_jitable(error_model="numpy")(function)


def inlined(function: Function) -> Any:
    """`native`, for a short loop that makes no array, and so need not count references."""
    return register_jitable(**INLINED, _nrt=False)(function)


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


@intrinsic  # type: ignore[untyped-decorator]
def borrowed(context: Any, array: Any) -> Any:
    """An array that the caller keeps alive, so that its views need no atomic reference counts."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        view = context.make_array(array)(context, builder, arguments[0])
        view.meminfo = ir.Constant(view.meminfo.type, None)
        return view._getvalue()  # noqa: SLF001  (Numba's documented way)

    return array(array), generate


def evaluate(address: int, data: int, w: Array, out: Array) -> bool:
    """Run compiled code, faster than SymEngine's own call; False if an output is not finite."""
    _call(address, out.ctypes.data, w.ctypes.data, data)
    finite = True
    for i in range(len(out)):
        finite &= abs(out[i]) < math.inf
    return finite


inlined(evaluate)


@inlined
def copy(source: Array, target: Array) -> None:
    """Fill `target` from the start of `source`."""
    for i in range(len(target)):
        target[i] = source[i]


@inlined
def factor(H: Array, size: int, least: float) -> bool:
    """LDLᵀ in place: L below the diagonal, and the reciprocal of D on it.

    False unless H is symmetric, and each pivot exceeds the share `least` of its diagonal entry.
    """
    n, one = np.uint64(size), np.uint64(1)  # an index with no sign needs no test for wrapping
    for i in range(n):
        for j in range(i):
            a, b = H[i * n + j], H[j * n + i]
            if a != b and (a - b) ** 2 > ASYMMETRY**2 * H[i * n + i] * H[j * n + j]:
                return False
    for j in range(n):
        pivot = H[j * n + j]
        for k in range(j):
            scaled = H[j * n + k]
            H[j * n + k] *= H[k * n + k]
            pivot -= scaled * H[j * n + k]
        if not (pivot > least * H[j * n + j] and pivot > 0):
            return False
        H[j * n + j] = 1 / pivot
        top, row = j * n, (j + one) * n
        while row + n + n < n * n:  # three rows at a time, as no sum waits for the others
            a, b, c = H[row + j], H[row + n + j], H[row + n + n + j]
            for k in range(j):
                a -= H[row + k] * H[top + k]
                b -= H[row + n + k] * H[top + k]
                c -= H[row + n + n + k] * H[top + k]
            H[row + j], H[row + n + j], H[row + n + n + j] = a, b, c
            row += n + n + n
        while row < n * n:
            a = H[row + j]
            for k in range(j):
                a -= H[row + k] * H[top + k]
            H[row + j] = a
            row += n
    return True


@inlined
def substitute(L: Array, v: Array) -> None:
    """v ← (LDLᵀ)⁻¹v."""
    n, one = np.uint64(len(v)), np.uint64(1)
    for i in range(n):
        entry = v[i]
        for k in range(i):
            entry -= L[i * n + k] * v[k]
        v[i] = entry
    last = n - one
    for back in range(n):
        column = last - np.uint64(back)
        entry = v[column] * L[column * n + column]
        for up in range(back):  # the newest entry comes last, so that the sum need not wait for it
            row = last - np.uint64(up)
            entry -= L[row * n + column] * v[row]
        v[column] = entry


# The array work of `runge_kutta`. Here `k` has four more rows: two take turns to hold a trial, and
# two hold speeds or error rates, and distances.


def _speeds(k: Array) -> Array:
    for at in range(k.shape[1]):
        k[9, at] = abs(k[0, at])
    return k[9]


def _distances(speed: Array, time: float, k: Array) -> Array:
    for at in range(len(speed)):
        k[10, at] = time * speed[at]
    return k[10]


def _stage_weights(pair: int, h: float) -> Any:
    return pair, h


def _stage_point(y: Array, weights: Any, i: int, k: Array) -> Array:
    pair, h = weights
    trial = k[8] if y.ctypes.data == k[7].ctypes.data else k[7]
    row = STAGE_WEIGHTS[pair, i]
    for at in range(np.uint64(len(y))):
        move = 0.0
        for j in range(np.uint64(i)):
            move -= h * row[j] * k[j, at]
        trial[at] = y[at] + move
    return trial


def _error_rates(pair: int, k: Array) -> Array:
    for at in range(k.shape[1]):
        estimate = 0.0
        for j in range(STAGES[pair]):
            estimate += ERROR_WEIGHTS[pair, j] * k[j, at]
        k[9, at] = abs(estimate)
    return k[9]


def _worst_ratio(rates: Array, scale: Array, bound: Array) -> tuple[float, int]:
    largest, worst = 0.0, 0
    for at in range(len(scale)):
        ratio = rates[at] / (scale[at] if scale[at] < bound[at] else bound[at])
        if math.isnan(ratio):
            return ratio, at
        if ratio > largest:
            largest, worst = ratio, at
    return largest, worst


def _selector(implementation: Function) -> Function:
    """What Numba's overloads ask for: a function of the same signature that returns this one."""
    return wraps(implementation)(lambda *_: implementation)


for original, loop in (
    (runge_kutta.speeds, _speeds),
    (runge_kutta.distances, _distances),
    (runge_kutta.stage_weights, _stage_weights),
    (runge_kutta.stage_point, _stage_point),
    (runge_kutta.error_rates, _error_rates),
    (runge_kutta.worst_ratio, _worst_ratio),
):
    overload(original, jit_options=INLINED)(_selector(loop))
