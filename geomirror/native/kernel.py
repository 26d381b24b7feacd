"""The loop over steps, compiled by Numba around native code for H, the step and the objective.

No method is written here: a step is the method's own rule, traced, and the integrator is that of
`runge_kutta`. Importing this loads Numba.
"""

import hashlib
import inspect
import math
from functools import wraps
from typing import Any, NamedTuple

from numba import types
from numba.extending import overload_method

from geomirror.arrays import SMALLEST_WEIGHT, Array, Function
from geomirror.domains import charts
from geomirror.integrate import gauge, runge_kutta
from geomirror.linalg.matrices import ASYMMETRY, NEGATIVE
from geomirror.native import loops, workspace
from geomirror.native.cache import cached
from geomirror.native.loops import borrowed, copy, factor, inlined, native, substitute
from geomirror.native.workspace import (
    AID,
    CHART,
    FACTORS,
    FLAT,
    FOLLOW,
    OBJECTIVE,
    ORTHANT,
    OUTCOME,
    REFUSALS,
    RULE,
    SHY,
    SIMPLEX,
    SOLVE,
    SOLVES,
    TENSOR,
)

# A step that is one solve has no error control, so NumPy takes it where pivots are this small.
LEAST_PIVOT = 1e-5

for shared in (
    runge_kutta.integrate,
    gauge.padded,
    charts.magnitude,
    charts.longest_move,
    charts.log_scale,
):
    native(shared)


class NativeSystem(NamedTuple):
    """A `runge_kutta.System`, made of the parts of a `Workspace`."""

    links: Any
    H: Array
    factored: Array  # the coordinates at which H was last factored
    site: Array  # the point that they stand for
    held: Array
    start: int  # the address of the coordinates from which a step starts


@inlined
def _solve(system: NativeSystem, g: Array, out: Array, least: float, moved: bool) -> bool:
    """Write H⁻¹g on the tangent space at the site to `out`; False if NumPy must judge H."""
    links, H, w, held = system.links, system.H, system.site, system.held
    n, level = len(g), 0.0
    links[SOLVES] += 1
    if moved and not (
        loops.evaluate(links[TENSOR], links[TENSOR + 1], w, H) and factor(H, n, least)
    ):
        return False
    if links[CHART] == SIMPLEX:
        for i in range(n):
            level += g[i] * w[i]
            held[i] = 1.0
    for i in range(n):
        out[i] = g[i] - level
    substitute(H, out)
    if links[CHART] == SIMPLEX:
        substitute(H, held)
        share = out.sum() / held.sum()
        for i in range(n):
            out[i] -= share * held[i]
    return True


def _velocity(system: NativeSystem, y: Array, g: Array, out: Array) -> bool:
    n, chart, w = len(y), system.links[CHART], system.site
    moved = False
    for i in range(n):
        moved |= y[i] != system.factored[i]
        system.factored[i] = y[i]
    # As in NumPy, every stage counts, but for a start at which the last step ended.
    system.links[FACTORS] += moved or y.ctypes.data != system.start
    if moved and chart == FLAT:
        copy(y, w)
    elif moved:
        top, total = -math.inf, 0.0
        for i in range(n):
            top = max(top, y[i])
        for i in range(n):
            w[i] = math.exp(y[i] - top if chart == SIMPLEX else y[i])
            total += w[i]
        for i in range(n):
            w[i] = max(w[i] / total if chart == SIMPLEX else w[i], SMALLEST_WEIGHT)
    if not _solve(system, g, out, NEGATIVE, moved):
        system.factored[0] = math.nan
        system.links[REFUSALS] += 1
        return False
    if chart != FLAT:
        for i in range(n):
            out[i] /= w[i]
    return True


def _scale(system: NativeSystem, y: Array, move: Array, travel: float, rtol: float) -> Array:
    if system.links[CHART] == FLAT:
        return charts.magnitude(y, move, travel)
    return charts.log_scale(y, move, rtol)


def _attach(name: str, method: Function, **options: Any) -> None:
    @wraps(method)  # Numba wants the two signatures to agree
    def select(system: Any, *_: Any) -> Function | None:
        return method if system.instance_class is NativeSystem else None

    overload_method(types.NamedTuple, name, jit_options={"error_model": "numpy", **options})(select)


_attach("velocity", _velocity, _nrt=False)
_attach("scale", _scale)


@inlined
def _residual(chart: int, w: Array, g: Array) -> float:
    """`Space.stationarity`, which says where to hand the run back to be judged."""
    least, residual = math.inf, 0.0
    for i in range(len(w)):
        least = min(least, g[i])
    for i in range(len(w)):
        if chart == SIMPLEX:
            residual += w[i] * (g[i] - least)
        else:
            residual = max(residual, abs(g[i] if chart == FLAT else w[i] * g[i]))
    return max(residual, -least) if chart == ORTHANT else residual


@inlined
def _on_edge(chart: int, w: Array) -> bool:
    """Whether `Space.nudged` would move `w`."""
    edge = False
    for i in range(len(w)):
        edge |= w[i] == 0 or (chart == SIMPLEX and w[i] >= 1)
    return edge and chart != FLAT


def _entry() -> Function:
    # Numba's disk cache watches only this file, but it keys on what a function closes over.
    modules = runge_kutta, charts, gauge, loops, workspace
    sources = [*map(inspect.getsource, modules), ASYMMETRY, NEGATIVE, SMALLEST_WEIGHT]
    version = hashlib.sha256(repr(sources).encode()).hexdigest()

    def steps(
        links: Any,
        work: Array,
        H: Array,
        rows: Array,
        span: float,
        tol: float,
        leeway: float,
        attempts: int,
    ) -> int:
        """Fill each row with a point, its value and its residual, until that is within `tol`.

        Returns the number of rows filled. With no rule linked, it only follows the frozen path,
        and the row starts with the time that is left.
        """
        links, work, H, rows = borrowed(links), borrowed(work), borrowed(H), borrowed(rows)
        n = rows.shape[1] - 2
        rtol, memory, inputs = work[0], work[1:5], work[5:]
        v = work[6 : 6 + 18 * n].reshape(18, n)
        w, carried, g, aid, stages = v[0], v[1], v[2], v[3], v[7:]
        system = NativeSystem(links, H, v[4], v[5], v[6], carried.ctypes.data)
        stepped, measured = work[6 + 18 * n : 7 + 20 * n], work[7 + 20 * n :]
        reached, gradient, chart = stepped[:n], measured[1:], links[CHART]
        inputs[0] = span
        links[REFUSALS] = links[FACTORS] = links[SOLVES] = 0
        for k in range(len(rows) if len(version) else 0):
            before = memory[0], memory[1], memory[2], memory[3], links[FACTORS], links[SOLVES]
            sound = True
            if links[AID] == FOLLOW:
                end, rows[k, 0], links[OUTCOME] = runge_kutta.integrate(
                    system,  # type: ignore[arg-type]
                    carried,
                    g,
                    span,
                    rtol,
                    memory,
                    stages,
                    leeway,
                    attempts,
                )
                copy(end, aid)
                sound = links[OUTCOME] == runge_kutta.DONE
                if not links[RULE] and (sound or not links[REFUSALS]):
                    return 1
            elif links[AID] == SOLVE:
                copy(w, system.site)
                sound = _solve(
                    system, g, aid, LEAST_PIVOT, n > 0
                )  # a literal would compile it twice
            if not (
                sound
                and loops.evaluate(links[RULE], links[RULE + 1], inputs, stepped)
                and not (links[SHY] and _on_edge(chart, reached))
                and loops.evaluate(links[OBJECTIVE], links[OBJECTIVE + 1], reached, measured)
            ):
                # NumPy takes this step again, as if for the first time.
                memory[0], memory[1], memory[2], memory[3], links[FACTORS], links[SOLVES] = before
                return k
            for i in range(n):
                w[i] = rows[k, i] = stepped[i]
                carried[i], g[i] = stepped[n + i], gradient[i]
            rows[k, n], rows[k, n + 1] = measured[0], _residual(chart, w, g)
            if tol and rows[k, n + 1] <= tol:
                return k + 1
        return len(rows)

    return cached(steps)


steps, evaluate = _entry(), cached(loops.evaluate)
