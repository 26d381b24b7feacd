"""Stochastic discretizations, measured against the flow of the population."""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.linalg import norm
from numpy.typing import ArrayLike

from geomirror.analysis.entrants import Methods, read_methods, takes
from geomirror.analysis.plan import read_steps
from geomirror.analysis.spread import check_jobs, spread
from geomirror.analysis.stochastic_comparison import StochasticComparison
from geomirror.analysis.stochastic_runs import Experiment, Outcome
from geomirror.arrays import (
    Array,
    Function,
    Seed,
    all_finite,
    count,
    finite_floats,
    function,
    generator,
    number,
    show,
)
from geomirror.calculus.objective import Objective
from geomirror.domains.space import Space
from geomirror.errors import ArgumentError, LimitError, ObjectiveError, StepError
from geomirror.flows.gradient import follow
from geomirror.flows.trajectory import Trajectory
from geomirror.methods.base import Method
from geomirror.methods.task import Task
from geomirror.metrics.base import Metric, as_metric, enter
from geomirror.metrics.geometry import Geometry
from geomirror.points import Point

FLOW_RTOL = 1e-10
MAX_GRADIENTS = 10**9
# `population` is doubted if it lies this many standard errors from the mean of this many samples.
DOUBT, AUDITED = 6, 200
# Gradients that agree to this share are the same, even in single precision.
AGREEMENT = 1e-5


def compare_stochastic(
    grad: Function,
    x0: Point,
    metric: Metric,
    *,
    sample: Callable[[np.random.Generator], Any],
    population: Function,
    steps: ArrayLike,
    batches: ArrayLike = (1,),
    horizon: float = 1.0,
    repeats: int = 100,
    methods: Methods = None,
    rng: Seed = 0,
    n_jobs: int | None = 1,
) -> StochasticComparison:
    """Run each method on sampled gradients, and measure where it ends against the population flow.

    This is the experiment that Gunasekar, Woodworth and Srebro propose in the appendix of
    "Mirrorless Mirror Descent: A Natural Derivation of Mirror Descent". Within a repeat all
    methods get the very same samples, so their differences are not those of luck.

    Parameters
    ----------
    grad, sample
        `grad(w, z)` is the gradient for the sample `z = sample(rng)`. All chance must come from
        that `rng`.
    x0, metric
        As for `minimize`.
    population
        `population(w)`, the mean of `grad(w, z)`.
    steps, batches
        The step sizes η, and the numbers of samples whose gradients a step averages.
    horizon
        The time at which the runs end. A step that does not divide it stops at its last multiple,
        and is compared with the flow there.
    repeats
        How many times each method runs at each step and batch.
    methods
        As for `compare`, but none accelerated. A `Midpoint` step uses one batch twice.
    rng
        The seed from which each repeat gets its own.
    n_jobs
        How many repeats joblib runs at once, with the backend of `joblib.parallel_config`. The
        answers do not depend on it.

    Examples
    --------
    >>> import geomirror as gm
    >>> found = gm.compare_stochastic(
    ...     lambda w, z: w - z, [1.0], gm.Euclidean(), population=lambda w: w,
    ...     sample=lambda rng: rng.normal(), steps=[0.5], batches=[1, 16], repeats=20,
    ... )
    >>> found.errors["MirrorDescent"].shape
    (1, 2)
    """
    _require_call(grad, "grad", "w", "z")
    _require_call(sample, "sample", "rng")
    _require_call(population, "population", "w")
    metric = as_metric(metric)
    horizon, repeats = number(horizon, "horizon", above=0), count(repeats, "repeats", at_least=2)
    check_jobs(n_jobs)
    sizes, batch_sizes = read_steps(steps), _read_batches(batches)
    settings = _read_methods(methods, metric, sizes)
    counts = np.floor(horizon / sizes + 1e-9)
    if not counts.all():
        raise ArgumentError(
            f"steps is {show(sizes)}; each must be no longer than horizon = {horizon:g}."
        )
    if (work := counts.sum() * sum(batch_sizes) * repeats * len(settings)) > MAX_GRADIENTS:
        raise LimitError(
            f"that takes {work:.3g} gradients; the limit is {MAX_GRADIENTS:,}. Use longer steps, "
            "smaller batches or fewer repeats."
        )
    audit_seed, *seeds = generator(rng).integers(2**63, size=(1 + repeats, 2)).tolist()

    with np.errstate(all="ignore"):
        geometry, start = enter(metric, x0)
        layout = geometry.space.layout
        by_step = [list(each) for each in zip(*settings.values(), strict=True)]
        for method in by_step[0]:  # so that a refusal comes now, and not from a worker
            method.__start__(Task(geometry, start))
        experiment = Experiment(
            grad, sample, layout.restore(start), metric, by_step, [*map(int, counts)], batch_sizes
        )
        notes = _audit(experiment, population, geometry.space, start, audit_seed)
        short = sizes * counts < horizon * (1 - 1e-9)
        times, at = np.unique(np.where(short, sizes * counts, horizon), return_inverse=True)
        flow = _population_flow(population, geometry, start, times)
        outcomes = spread([partial(experiment.repeat, seed) for seed in seeds], n_jobs, "repeat")

        ends = np.stack([outcome.ends for outcome in outcomes], axis=-2)
        figures = _figures(ends - flow[at][:, None, None])
    notes += [
        f"The step {size:.4g} does not divide the horizon, and is measured at time {time:.6g}."
        for size, time in zip(sizes[short], times[at][short], strict=True)
    ]
    notes += _failure_notes(outcomes, list(settings), sizes, batch_sizes)
    return StochasticComparison(
        steps=sizes,
        batches=np.array(batch_sizes),
        horizon=horizon,
        repeats=repeats,
        **{field: dict(zip(settings, each, strict=True)) for field, each in figures.items()},
        ends={
            name: [[layout.restore(rows) for rows in by_batch] for by_batch in each]
            for name, each in zip(settings, ends, strict=True)
        },
        flow=Trajectory(times, layout.restore(flow)),
        notes=tuple(notes),
    )


def _require_call(given: Any, name: str, *arguments: str) -> None:
    if not takes(function(given, name), len(arguments)):
        raise ArgumentError(
            f"{name} takes other arguments; write it so that it can be called as "
            f"{name}({', '.join(arguments)})."
        )


def _figures(misses: Array) -> dict[str, Any]:
    """The statistics, from the ends less the flow. The last axes are repeats and coordinates."""
    failures = np.isnan(misses).any(axis=-1).sum(axis=-1)
    # In units of the largest miss, or the squares of a run that has blown up would overflow.
    unit = np.maximum(np.abs(misses).max(axis=(-2, -1)), np.finfo(float).tiny)
    misses = misses / unit[..., None, None]
    distances, root = norm(misses, axis=-1), math.sqrt(misses.shape[-2])
    return {
        "errors": np.where(failures, math.inf, unit * distances.mean(axis=-1)),
        "standard_errors": unit * distances.std(axis=-1, ddof=1) / root,
        "bias": np.where(failures, math.inf, unit * norm(misses.mean(axis=-2), axis=-1)),
        "bias_noise": unit * norm(misses.std(axis=-2, ddof=1), axis=-1) / root,
        "failures": failures,
    }


def _failure_notes(
    outcomes: list[Outcome], names: list[str], sizes: Array, batches: list[int]
) -> list[str]:
    causes: dict[tuple[int, int, int], list[str]] = {}
    for outcome in outcomes:
        for setting, cause in outcome.failures.items():
            causes.setdefault(setting, []).append(cause)
    return [
        f"{names[m]} failed in {len(each)} of {len(outcomes)} runs at step {sizes[i]:.4g} and "
        f"batch {batches[j]}. In the first, {each[0]}"
        for (m, i, j), each in sorted(causes.items())
    ]


def _audit(
    experiment: Experiment, population: Function, space: Space, start: Array, seed: list[int]
) -> list[str]:
    """Check the user's three functions against each other at the start."""

    def samples(size: int) -> Iterator[Any]:
        return experiment.draw(size, np.random.default_rng(seed))

    def gradients(zs: Iterable[Any]) -> Array:
        return np.array([space.level(start, experiment.gradient(space, start, [z])) for z in zs])

    value = population(space.layout.restore(start.copy()))
    claimed = space.layout.read(value, "the value of population", ObjectiveError).copy()
    if not all_finite(claimed):
        raise ObjectiveError(f"population(x0) is {show(claimed)}; it must be finite.")
    claimed, drawn = space.level(start, space.symmetrized(claimed)), gradients(samples(AUDITED))
    rounding = AGREEMENT * norm(drawn, axis=1).mean()
    differ = lambda again: np.any(norm(again - drawn[: len(again)], axis=1) > rounding)
    if differ(gradients(samples(10))):
        raise ArgumentError(
            "one seed gave two different gradients at x0, so the runs could be neither shared nor "
            "repeated. Draw all that is random in sample(rng), from the rng that it is given."
        )
    batch = list(samples(10))
    if differ(gradients(batch)) or differ(gradients(batch)):  # as the first method, and the second
        raise ArgumentError(
            "a sample changed after it was drawn, so the methods could not share it. Have "
            "sample(rng) return a new object each time, and grad(w, z) leave z as it is."
        )
    mean, noise = drawn.mean(axis=0), norm(drawn.std(axis=0, ddof=1)) / math.sqrt(AUDITED)
    if norm(mean - claimed) > DOUBT * noise + rounding:
        return [
            f"population may not be the mean of grad: at x0 it gives {show(claimed, 3)}, and "
            f"{AUDITED} samples give {show(mean, 3)}, with a standard error of {noise:.2g}."
        ]
    return []


def _population_flow(population: Function, geometry: Geometry, start: Array, times: Array) -> Array:
    objective = Objective(lambda _: 0.0, population, geometry.space)  # a flow reads no values
    motion = geometry.motion(start)
    points, error = follow(objective, motion, times, motion.attainable(FLOW_RTOL, objective))
    if error is not None:
        raise StepError(
            f"there is no population flow to compare with up to time {times[-1]:g}, so shorten "
            f"the horizon: {error}",
            error.status,
        )
    return np.array(points)


def _read_batches(batches: ArrayLike) -> list[int]:
    sizes = np.atleast_1d(finite_floats(batches, "batches"))
    if sizes.ndim != 1 or sizes.min() < 1 or np.any(sizes % 1):
        raise ArgumentError(f"batches is {show(sizes)}; it must list whole numbers of at least 1.")
    return [int(size) for size in sizes]


def _read_methods(methods: Methods, metric: Metric, sizes: Array) -> dict[str, list[Method]]:
    """For each name, the settings at each step size."""
    settings = {}
    for name, entrant in read_methods(methods, metric, float(sizes[0])).items():
        if entrant.r is not None:
            raise ArgumentError(
                f"methods holds {name}, which follows an accelerated flow; compare_stochastic "
                "takes discretizations of the gradient flow, such as MirrorDescent."
            )
        settings[name] = [entrant.factory(float(size)) for size in sizes]
        if [method.step for method in settings[name]] != sizes.tolist():
            raise ArgumentError(
                f"the function for {name} must pass on the step that it is given, or its runs "
                "would not end at the horizon."
            )
    return settings
