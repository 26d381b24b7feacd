"""Discretizations of one flow, measured against it."""

import math
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import TypeAlias

import numpy as np
from numpy.linalg import norm
from numpy.typing import ArrayLike

from geomirror.analysis.comparison import Comparison
from geomirror.arrays import EPS, Array, Function, finite_floats, number, show
from geomirror.errors import ArgumentError, LimitError, StepError
from geomirror.flows.gradient import follow
from geomirror.flows.motion import motion_at
from geomirror.flows.trajectory import Trajectory
from geomirror.methods.base import Method
from geomirror.methods.descent import Descent
from geomirror.methods.mirror_descent import MirrorDescent
from geomirror.methods.mirrorless import Mirrorless
from geomirror.methods.natural_gradient import NaturalGradient
from geomirror.methods.task import Task
from geomirror.metrics.base import Metric, as_metric
from geomirror.numerics.differences import directional
from geomirror.numerics.objective import Jac, Objective
from geomirror.solve.jit import Jit
from geomirror.solve.minimize import Options, run
from geomirror.solve.posing import pose
from geomirror.solve.progress import shown
from geomirror.solve.result import Result

Factory: TypeAlias = Callable[[float], Method]

FLOW_RTOL = 1e-12
MAX_STEPS = 1_000_000
# The order is a statement about short steps, so it is fitted to this many of the shortest.
FITTED = 4


def compare(
    fun: Function,
    x0: ArrayLike,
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
        for the curvature at `x0`.
    horizon
        The time up to which iterate k is compared with the flow at time kη.
    methods
        Functions of the step size, such as the classes themselves, or a mapping from names to
        them. By default `NaturalGradient`, `Mirrorless`, and `MirrorDescent` if there is a dual.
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
        objective, start = pose(fun, x0, metric, jac)
        fast = metric
        if jit:
            native = Jit(objective, metric, start)
            native.report()
            objective, fast = native.objective, native.metric
        motion = motion_at(fast, start)
        objective.check(start)
        velocity, geometry, curvature = local_error_terms(objective, fast, start)
        sizes = _default_steps(horizon, velocity, geometry, curvature) if steps is None else steps
        sizes = _read_steps(sizes, horizon)
        settings = _read_methods(methods, metric, sizes)
        grids = [size * np.arange(math.floor(horizon / size + 1e-9) + 1) for size in sizes]
        times = np.unique(np.concatenate([*grids, [horizon]]))
        # The noise of finite differences would defeat a tighter tolerance.
        rtol = 100 * FLOW_RTOL if objective.by_differences else FLOW_RTOL
        rtol = motion.attainable(rtol, objective)
        points, error = follow(objective, motion, times, rtol)
    if error is not None:
        raise StepError(
            f"there is no flow to compare with up to horizon = {horizon:g}, so shorten it: {error}",
            error.status,
        )
    flow = Trajectory(times, np.array(points))

    from joblib import Parallel, delayed  # here, to keep it out of the library's import time

    job = delayed(partial(_run, objective.fun, objective.jac, start, metric, jit))
    jobs = [
        job(m, len(grid) - 1)
        for each in settings.values()
        for m, grid in zip(each, grids, strict=True)
    ]
    finished = iter(
        list(shown(Parallel(n_jobs, return_as="generator")(jobs), len(jobs), "run", None))
    )
    results = {name: [next(finished) for _ in grids] for name in settings}
    exact = [flow.x[np.searchsorted(times, grid)] for grid in grids]
    errors = {name: np.array(list(map(_distance, each, exact))) for name, each in results.items()}
    floors = {name: _noise_floor(each[0], flow, rtol) for name, each in settings.items()}
    return Comparison(
        steps=sizes,
        errors=errors,
        orders={name: _order(sizes, errors[name], floors[name]) for name in errors},
        exact={name: bool(np.all(errors[name] <= floors[name])) for name in errors},
        results=results,
        flow=flow,
        geometry_term=geometry,
        objective_term=curvature,
        _fun=objective.fun,
        _metric=metric,
    )


def _run(
    fun: Function, jac: Jac, x0: Array, metric: Metric, jit: bool, method: Method, steps: int
) -> Result:
    """One run, without the warnings that the flow has already given."""
    with np.errstate(all="ignore"):
        objective = Objective(fun, jac, metric.domain)
        objective.derivative.remedy = ""
        options = Options(steps, 0.0, None, keep_path=True, progress=False, jit=jit)
        return run(Task(metric, x0, objective), method, options, quiet=True)


def local_error_terms(objective: Objective, metric: Metric, w: Array) -> tuple[Array, Array, Array]:
    """v = −H⁻¹∇F, G = −H⁻¹(DH[v])v and O = −H⁻¹∇²F v, the flow being w + ηv + ½η²(G + O) + …"""
    v = -metric.solve(w, objective.gradient(w))

    def term(function: Callable[[Array], Array]) -> Array:
        return -metric.solve(w, directional(function, w, function(w), v, metric.domain).value)

    level = lambda y: metric.domain._level(y, objective.gradient(y))
    return v, term(lambda y: metric.apply(y, v)), term(level)


def _default_steps(horizon: float, velocity: Array, geometry: Array, curvature: Array) -> Array:
    rate = (norm(geometry) + norm(curvature)) / (norm(velocity) or 1.0)
    coarsest = 10 * 2 ** math.ceil(math.log2(min(max(horizon * rate / 5, 1), 16)))
    return horizon / (coarsest * 2.0 ** np.arange(5))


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
    methods: Iterable[Factory] | Mapping[str, Factory] | None, metric: Metric, sizes: Array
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
        made = [factory(float(size)) for size in sizes] if callable(factory) else [factory]
        if not (callable(factory) and all(isinstance(method, Descent) for method in made)):
            raise ArgumentError(
                f"methods holds {factory!r:.80}; each must be a function of the step size, such "
                "as the class NaturalGradient, that makes a discretization of the gradient flow. "
                "The accelerated methods follow another flow."
            )
        name = name or type(made[0]).__name__
        if name in settings:
            raise ArgumentError(f"methods holds {name} twice; pass a dict that names each.")
        settings[name] = made
    if not settings:
        raise ArgumentError("methods is empty; list at least one, or leave it out.")
    return settings


def _distance(result: Result, exact: Array) -> float:
    if len(result.path) < len(exact):
        return math.inf
    with np.errstate(over="ignore"):
        return float(norm((result.path - exact).reshape(len(exact), -1), axis=1).max())


def _noise_floor(method: Method, flow: Trajectory, flow_rtol: float) -> float:
    """The error that the integrators and rounding can explain."""
    x = flow.x.reshape(len(flow.t), -1)
    size, travel = norm(x, axis=1).max(), norm(x - x[0], axis=1).max()
    rtol = max(getattr(method, "rtol", 0.0), 10 * flow_rtol)
    return float(min(30 * rtol * size, 1e-6 * travel) + 1e3 * EPS * size)


def _order(sizes: Array, errors: Array, floor: float) -> float:
    usable = [i for i in np.argsort(sizes) if floor < errors[i] < math.inf][:FITTED]
    if len(set(sizes[usable])) < 2:
        return math.nan
    return float(np.polyfit(np.log(sizes[usable]), np.log(errors[usable]), 1)[0])
