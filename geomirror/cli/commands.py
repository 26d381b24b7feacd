"""What each command does. Each returns its exit status."""

import dataclasses
from argparse import Namespace

import geomirror as gm
from geomirror.arrays import Array, Function, count
from geomirror.cli import inputs
from geomirror.cli.output import emit, writable
from geomirror.errors import ArgumentError, require

EXAMPLE = {"metric": "I + outer(w, w)", "objective": "(w1 - 1)^2 + (w2 + 2)^2", "x0": "3,1"}
CHECK_STATUS = {"hessian": 0, "not_hessian": 1, "inconclusive": 3}


def compare(options: Namespace) -> int:
    """`geomirror compare`."""
    heading = ""
    given = [options.metric or options.potential, options.objective, options.x0]
    if not any(given):
        vars(options).update(EXAMPLE)
        heading = "Example: " + " ".join(f'--{k} "{v}"' for k, v in EXAMPLE.items()) + "\n\n"
    elif not all(given):
        raise ArgumentError("give all of --metric, --objective and --x0, or none for an example.")
    if options.plot:
        require("matplotlib", "plot").use("Agg")
        writable(options.plot, "--plot")
    comparison = gm.compare(
        *_problem(options),
        steps=options.steps and inputs.numbers(options.steps),
        horizon=options.horizon,
        methods=options.methods and list(map(inputs.method_class, options.methods.split(","))),
    )
    fields = {name: getattr(comparison, name) for name in ("steps", "errors", "orders")}
    emit(options, f"{heading}{comparison}", fields)
    if options.plot:
        try:
            comparison.plot().figure.savefig(options.plot, dpi=150)  # type: ignore[union-attr]
        except ValueError as error:
            raise ArgumentError(f"--plot is {options.plot!r}: {error}.") from None
    return 0


def check(options: Namespace) -> int:
    """`geomirror check`."""
    points = None if options.points is None else inputs.numbers(options.points)
    shape = None if points is None else points.shape[-1:]
    if options.dim is not None:
        shape = (count(options.dim, "--dim", at_least=1),)
    metric = inputs.metric(options.metric, inputs.domain(options.domain), shape)
    dim = options.dim or inputs.formula_dim(metric)
    report = gm.check_hessian(
        metric, dim, points=points, prove=options.prove, rng=count(options.seed, "--seed")
    )
    emit(options, str(report), dataclasses.asdict(report))
    return CHECK_STATUS[report.verdict]


def run(options: Namespace) -> int:
    """`geomirror run`."""
    result = gm.minimize(
        *_problem(options), inputs.method(options), maxiter=options.maxiter, tol=options.tol
    )
    emit(options, str(result), result)
    return 0 if result.success else 1


def _problem(options: Namespace) -> tuple[Function, Array, gm.Metric]:
    x0 = inputs.numbers(options.x0)
    domain = inputs.domain(options.domain)
    shape = (x0.size,)
    if options.potential:
        metric = inputs.potential(options.potential, domain, shape)
    else:
        metric = inputs.metric(options.metric, domain, shape)
    return inputs.scalar_function(options.objective, shape), x0, metric
