"""Discretizations of a flow, measured against it."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from geomirror.analysis.comparison import Comparison
from geomirror.analysis.course import Course
from geomirror.analysis.entrants import Entrant, Methods, frozen_terms, read_methods, step_notes
from geomirror.analysis.expansion import Expansion, spaced
from geomirror.analysis.plan import Plan, make_plan, read_steps
from geomirror.analysis.runs import Runs, run_all, timed_run
from geomirror.analysis.spread import check_jobs
from geomirror.analysis.verdict import Reference, Verdict
from geomirror.arrays import Array, Function, number
from geomirror.calculus.objective import Jac
from geomirror.errors import StepError
from geomirror.flows.trajectory import Trajectory
from geomirror.methods.base import Method
from geomirror.metrics.base import Metric, as_metric
from geomirror.points import Point
from geomirror.solve.jit import Jit
from geomirror.solve.posing import pose

# At this many points of the flow, compiled code and claims of exactness are checked.
LOOKS = 33


def compare(
    fun: Function,
    x0: Point,
    metric: Metric,
    *,
    steps: ArrayLike | None = None,
    horizon: float = 1.0,
    methods: Methods = None,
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
        The step sizes η. By default there are five, each with twice the iterations of the last,
        the first short enough for the curvature, and to be stable all along the flow.
    horizon
        The time up to which iterate k is compared with the flow at time kη.
    methods
        Functions of the step size, such as the classes themselves, or a mapping from names to
        them. By default `NaturalGradient`, `Mirrorless`, and `MirrorDescent` if there is a dual.
        A class that has an `rtol` is given that of the flow. `AcceleratedMirrorDescent` and
        `Nesterov` are compared with the `accelerated_flow` of their `r`, at time k√η.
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
    check_jobs(n_jobs)
    sizes = None if steps is None else read_steps(steps)
    entrants = read_methods(methods, metric, horizon / 10 if sizes is None else float(sizes[0]))
    with np.errstate(all="ignore"):
        objective, geometry, start = pose(fun, x0, metric, jac)
        plan_for = partial(make_plan, start=start, entrants=entrants, steps=sizes, horizon=horizon)
        native = Jit(objective, geometry, start) if jit else None
        if native:
            native.report()
            plan = plan_for(Expansion(native.objective, native.geometry))
            jit = all(native.recheck(w) for each in plan.courses.values() for w in _looks(each))
        if not jit:
            plan = plan_for(Expansion(objective, geometry))
        if plan.error is not None:
            raise StepError(
                f"there is no flow to compare with up to horizon = {horizon:g}, so shorten it: "
                f"{plan.error}",
                plan.error.status,
            )
        layout, terms = geometry.space.layout, plan.expansion.terms(start)
        settings = {name: each.settings(plan.steps, plan.rtol) for name, each in entrants.items()}
        counts = {name: [len(t) - 1 for t in plan.grids[each.r]] for name, each in entrants.items()}
        job = partial(timed_run, objective.fun, objective.jac, layout.restore(start), metric, jit)
        runs = run_all(job, settings, counts, plan.rtol, n_jobs)
        verdicts = _verdicts(plan, entrants, settings, runs, terms)
        path_errors, outrun = _path_errors(plan, entrants, runs, verdicts)
    flows = {
        r: Trajectory(course.times, layout.restore(np.array(course.points)))
        for r, course in plan.courses.items()
    }
    notes = [*step_notes(settings, plan.steps), *plan.notes]
    return Comparison(
        steps=plan.steps,
        errors={name: verdict.errors for name, verdict in verdicts.items()},
        path_errors=path_errors,
        costs={name: each.costs() for name, each in runs.items()},
        orders={name: verdict.order for name, verdict in verdicts.items()},
        exact={name: verdict.exact for name, verdict in verdicts.items()},
        notes=(*notes, *(note for each in verdicts.values() for note in each.notes), *outrun),
        results={name: each.results for name, each in runs.items()},
        flow=flows.get(None) or next(iter(flows.values())),
        flows={name: flows[each.r] for name, each in entrants.items()},
        accelerated={name: each.r for name, each in entrants.items() if each.r is not None},
        geometry_term=layout.restore(terms[0]),
        objective_term=layout.restore(terms[1]),
        _fun=objective.fun,
        _metric=metric,
    )


def _looks(course: Course) -> Array:
    return course.at(spaced(course.times[: len(course.points)], LOOKS))


def _verdicts(
    plan: Plan,
    entrants: dict[str, Entrant],
    settings: dict[str, list[Method]],
    runs: dict[str, Runs],
    terms: tuple[Array, Array],
) -> dict[str, Verdict]:
    """Each method against its flow at the times of its iterates."""
    layout, references = plan.expansion.geometry.space.layout, {}
    for r, course in plan.courses.items():
        paths, lengths = [course.at(grid) for grid in plan.grids[r]], course.motion.lengths
        references[r] = Reference(
            layout, plan.steps, paths, lengths, course.own_size, plan.rtol, 1 if r is None else 0.5
        )
    verdicts = {}
    for name, (_, r, _) in entrants.items():
        steady, missed = False, np.zeros_like(terms[0])  # an accelerated method is never exact
        if r is None:
            looks = _looks(plan.courses[r])
            steady, missed = frozen_terms(settings[name][0], plan.expansion, looks, *terms)
        results, tight, _ = runs[name]
        verdicts[name] = references[r].judge(name, results, tight, steady, missed)
    return verdicts


def _path_errors(
    plan: Plan, entrants: dict[str, Entrant], runs: dict[str, Runs], verdicts: dict[str, Verdict]
) -> tuple[dict[str, Array], list[str]]:
    """Each method against the curve of its flow, and a note where that was too short."""
    layout, notes = plan.expansion.geometry.space.layout, []
    errors = {name: verdict.errors.copy() for name, verdict in verdicts.items()}
    for r, course in plan.courses.items():
        names = [name for name, entrant in entrants.items() if entrant.r == r]
        cells = [(name, i) for name in names for i in np.flatnonzero(np.isfinite(errors[name]))]
        paths = [layout.rows(runs[name].results[i].path) for name, i in cells]
        distances, outrun = course.distances(paths)
        for (name, i), distance in zip(cells, distances, strict=True):
            errors[name][i] = min(errors[name][i], distance)
        notes += [
            f"{name} runs past time {course.solver.t:.4g}, beyond which the flow could not be "
            "followed; its distance is from the curve up to there."
            for name in dict.fromkeys(cells[i][0] for i in outrun)
        ]
    return errors, notes
