"""Discretizations of one flow, measured against it."""

import math
import operator
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from geomirror.analysis.comparison import Comparison
from geomirror.analysis.expansion import Expansion, spaced
from geomirror.analysis.verdict import Reference
from geomirror.arrays import Array, Function, finite_floats, number, show
from geomirror.calculus.objective import Jac, Objective
from geomirror.calculus.workers import in_same_precision
from geomirror.errors import ArgumentError, LimitError, StepError
from geomirror.flows.gradient import flow_solver, follow
from geomirror.flows.trajectory import Trajectory
from geomirror.methods.base import Method
from geomirror.methods.descent import Descent
from geomirror.methods.geodesic import GeodesicDescent
from geomirror.methods.mirror_descent import MirrorDescent
from geomirror.methods.mirrorless import Mirrorless
from geomirror.methods.natural_gradient import NaturalGradient
from geomirror.methods.task import Task
from geomirror.metrics.base import Metric, as_metric, enter
from geomirror.points import Point
from geomirror.solve.jit import Jit
from geomirror.solve.minimize import Options, run
from geomirror.solve.posing import pose
from geomirror.solve.progress import shown
from geomirror.solve.result import Result

Factory: TypeAlias = Callable[[float], Method]

FLOW_RTOL = 1e-12
MAX_STEPS = 1_000_000
# At this many points of the flow, compiled code and claims of exactness are checked.
LOOKS = 33


def compare(
    fun: Function,
    x0: Point,
    metric: Metric,
    *,
    steps: ArrayLike | None = None,
    horizon: float = 1.0,
    methods: Iterable[Factory] | Mapping[str, Factory] | None = None,
    jac: Jac = None,
    n_jobs: int | None = 1,
    jit: bool = False,
) -> Comparison:
    """Run each method at each step size, and measure its distance from the exact flow.

    Parameters
    ----------
    fun, x0, metric, jac, jit
        As for `minimize`.
    steps
        The step sizes η. By default there are five, each half the last, the first short enough
        for the curvature at `x0`, and to be stable all along the flow.
    horizon
        The time up to which iterate k is compared with the flow at time kη.
    methods
        Functions of the step size, such as the classes themselves, or a mapping from names to
        them. By default `NaturalGradient`, `Mirrorless`, and `MirrorDescent` if there is a dual.
        A class that has an `rtol` is given that of the flow.
    n_jobs
        How many runs joblib makes at once, with the backend of `joblib.parallel_config`.

    Examples
    --------
    >>> import geomirror as gm
    >>> comparison = gm.compare(lambda w: w[0] - w[1], [1, 2], gm.Paraboloid())
    >>> {name: round(order, 1) for name, order in comparison.orders.items()}
    {'NaturalGradient': 1.0, 'Mirrorless': nan}
    """
    metric, horizon = as_metric(metric), number(horizon, "horizon", above=0)
    if n_jobs == 0 or not isinstance(n_jobs, int | None):
        raise ArgumentError(f"n_jobs is {n_jobs!r}; it must be a number of workers, or -1 for all.")
    with np.errstate(all="ignore"):
        objective, geometry, start = pose(fun, x0, metric, jac)
        native = Jit(objective, geometry, start) if jit else None
        if native:
            native.report()
            plan = _plan(Expansion(native.objective, native.geometry), start, steps, horizon)
            jit = all(map(native.recheck, spaced(plan.flow.x, LOOKS)))
        if not jit:
            plan = _plan(Expansion(objective, geometry), start, steps, horizon)
        if plan.error is not None:
            raise StepError(
                f"there is no flow to compare with up to horizon = {horizon:g}, so shorten it: "
                f"{plan.error}",
                plan.error.status,
            )
        expansion, flow, sizes, rtol = plan.expansion, plan.flow, plan.steps, plan.rtol
        settings = _read_methods(methods, metric, sizes, rtol)
        grids, layout = _grids(sizes, horizon), geometry.space.layout
        job = partial(_run, objective.fun, objective.jac, layout.restore(start), metric, jit)
        results, tight = _run_all(job, settings, grids, rtol, n_jobs)

        paths = [flow.x[np.searchsorted(flow.t, grid)] for grid in grids]
        reference = Reference(layout, sizes, paths, plan.lengths, plan.own_size, rtol)
        terms, points = expansion.terms(start), spaced(flow.x, LOOKS)
        verdicts = {
            name: reference.judge(
                name, results[name], tight[name], *_frozen(each[0], expansion, points, *terms)
            )
            for name, each in settings.items()
        }
    return Comparison(
        steps=sizes,
        errors={name: verdict.errors for name, verdict in verdicts.items()},
        orders={name: verdict.order for name, verdict in verdicts.items()},
        exact={name: verdict.exact for name, verdict in verdicts.items()},
        notes=(*plan.notes, *(note for verdict in verdicts.values() for note in verdict.notes)),
        results=results,
        flow=Trajectory(flow.t, layout.restore(flow.x)),
        geometry_term=layout.restore(terms[0]),
        objective_term=layout.restore(terms[1]),
        _fun=objective.fun,
        _metric=metric,
    )


class Plan(NamedTuple):
    """The step sizes, and the flow at every multiple of them up to the horizon or an `error`."""

    expansion: Expansion
    steps: Array
    notes: list[str]
    flow: Trajectory
    error: StepError | None
    rtol: float
    lengths: Array
    own_size: Array


def _plan(expansion: Expansion, start: Array, steps: ArrayLike | None, horizon: float) -> Plan:
    objective, motion = expansion.objective, expansion.geometry.motion(start)
    objective.check(start)
    # The noise of finite differences would defeat a tighter tolerance.
    rtol = motion.attainable(100 * FLOW_RTOL if objective.by_differences else FLOW_RTOL, objective)
    notes: list[str] = []
    if steps is None:
        steps, notes = expansion.default_steps(motion, horizon, rtol)
    sizes = _read_steps(steps, horizon)
    times = np.unique(np.concatenate([*_grids(sizes, horizon), [horizon]]))
    points, error = follow(objective, motion, times, rtol)
    flow = Trajectory(times[: len(points)], np.array(points))
    gauge = flow_solver(objective, motion, horizon, rtol).gauge
    assert gauge is not None
    own_size = motion.point_sizes(gauge.own_size)
    own_size[np.isnan(own_size)] = math.inf
    return Plan(expansion, sizes, notes, flow, error, rtol, motion.lengths, own_size)


def _grids(sizes: Array, horizon: float) -> list[Array]:
    return [size * np.arange(math.floor(horizon / size + 1e-9) + 1) for size in sizes]


def _frozen(
    method: Method, expansion: Expansion, points: Array, geometry: Array, curvature: Array
) -> tuple[bool, Array]:
    """Whether what a method freezes is constant on the flow, and the term that it would miss."""
    if isinstance(method, Mirrorless | MirrorDescent):
        frozen, missed = [expansion.force], curvature
    elif isinstance(method, NaturalGradient):
        frozen, missed = [expansion.velocity], geometry + curvature
        if (space := expansion.geometry.space).hull is not space:
            missed = space.tangent(missed, points[0])  # the retraction supplies the normal part
    else:
        frozen, missed = [expansion.force, expansion.velocity], abs(geometry) + abs(curvature)
    return all(expansion.is_steady(field, points) for field in frozen), missed


def _tightened(method: Method, rtol: float) -> Method:
    """`method` itself, unless it has an integrator that is looser than `rtol`."""
    if isinstance(method, Mirrorless | GeodesicDescent) and method.rtol > rtol:
        return replace(method, rtol=rtol)
    return method


def _run_all(
    job: Callable[[Method, int], Result],
    settings: dict[str, list[Method]],
    grids: list[Array],
    rtol: float,
    n_jobs: int | None,
) -> tuple[dict[str, list[Result]], dict[str, list[Result]]]:
    """The runs as asked for, and with tight integrators, which shows what those contribute."""
    # Here, to keep it out of the library's import time.
    from joblib import Parallel, delayed, wrap_non_picklable_objects

    calls = {}
    for name, each in settings.items():
        for i, (method, grid) in enumerate(zip(each, grids, strict=True)):
            calls[name, i, False] = partial(job, method, len(grid) - 1)
            if (twin := _tightened(method, rtol)) is not method:
                calls[name, i, True] = partial(job, twin, len(grid) - 1)
    try:
        parallel, wrap = Parallel(n_jobs, return_as="generator"), lambda call: call
    except ValueError:  # the multiprocessing backend neither streams results nor sends lambdas
        parallel, wrap = Parallel(n_jobs), partial(wrap_non_picklable_objects, keep_wrapper=False)
    finished = parallel(
        delayed(operator.call)(wrap(in_same_precision(call))) for call in calls.values()
    )
    runs = dict(zip(calls, shown(finished, len(calls), "run", None), strict=True))
    results = {name: [runs[name, i, False] for i in range(len(grids))] for name in settings}
    return results, {
        name: [runs.get((name, i, True), run) for i, run in enumerate(each)]
        for name, each in results.items()
    }


def _run(
    fun: Function, jac: Jac, x0: Point, metric: Metric, jit: bool, method: Method, steps: int
) -> Result:
    """One run, without the warnings that the flow has already given."""
    with np.errstate(all="ignore"):
        geometry, start = enter(metric, x0)
        objective = Objective(fun, jac, geometry.space)
        objective.derivative.remedy = ""
        options = Options(steps, 0.0, None, keep_path=True, progress=False, jit=jit)
        return run(Task(geometry, start, objective), method, options, quiet=True)


def _read_steps(steps: ArrayLike, horizon: float) -> Array:
    sizes = np.atleast_1d(finite_floats(steps, "steps"))
    if sizes.ndim != 1 or sizes.min() <= 0 or sizes.max() > horizon * (1 + 1e-9):
        raise ArgumentError(
            f"steps is {show(sizes)}; it must list step sizes that are positive and no longer "
            f"than horizon = {horizon:g}."
        )
    if horizon / sizes.min() > MAX_STEPS:
        raise LimitError(
            f"the step {sizes.min():g} needs {horizon / sizes.min():.3g} iterations to reach the "
            f"horizon; the limit is {MAX_STEPS:,}. Lengthen the step or shorten the horizon."
        )
    return sizes


def _read_methods(
    methods: Iterable[Factory] | Mapping[str, Factory] | None,
    metric: Metric,
    sizes: Array,
    rtol: float,
) -> dict[str, list[Method]]:
    """For each name, the settings at each step size."""
    if methods is None:
        methods = [NaturalGradient, Mirrorless, *([MirrorDescent] if metric.has_dual else [])]
    named: Iterable[tuple[str, Factory]]
    if isinstance(methods, Mapping):
        named = methods.items()
    else:
        named = [("", each) for each in (methods if isinstance(methods, Iterable) else [methods])]
    settings: dict[str, list[Method]] = {}
    for name, factory in named:
        usable = issubclass(factory, Descent) if isinstance(factory, type) else callable(factory)
        made: list[Any] = [factory(float(size)) for size in sizes] if usable else [factory]
        if not (usable and all(isinstance(method, Descent) for method in made)):
            raise ArgumentError(
                f"methods holds {factory!r:.80}; each must be a function of the step size, such "
                "as the class NaturalGradient, that makes a discretization of the gradient flow. "
                "The accelerated methods follow another flow."
            )
        name = name or type(made[0]).__name__
        if name in settings:
            raise ArgumentError(f"methods holds {name} twice; pass a dict that names each.")
        settings[name] = [_tightened(m, rtol) for m in made] if isinstance(factory, type) else made
    if not settings:
        raise ArgumentError("methods is empty; list at least one, or leave it out.")
    return settings
