"""What each command does. Each returns its exit status."""

import dataclasses
import sys
from argparse import Namespace
from typing import Any

import geomirror as gm
from geomirror.analysis.hessian.display import formula_text
from geomirror.arrays import Array, Function, count
from geomirror.cli import inputs, names
from geomirror.cli.output import emit, writable
from geomirror.errors import ArgumentError, require

EXAMPLE = {"metric": "I + outer(w, w)", "objective": "(w1 - 1)^2 + (w2 + 2)^2", "x0": "3,1"}
CHECK_STATUS = {"hessian": 0, "not_hessian": 1, "inconclusive": 3}
KIND_STATUS = {"hessian": 0, "conformal": 0, "not_conformal": 1, "no_chart": 1, "inconclusive": 3}


def compare(options: Namespace) -> int:
    """`geomirror compare`."""
    heading = ""
    if not any([options.metric, options.potential, options.objective, options.x0]):
        vars(options).update(EXAMPLE)
        heading = "Example: " + " ".join(f'--{k} "{v}"' for k, v in EXAMPLE.items()) + "\n\n"
    if options.plot:
        require("matplotlib", "plot").use("Agg")
        writable(options.plot, "--plot")
    fun, x0, metric, jac = _problem(options)
    comparison = gm.compare(
        fun,
        x0,
        metric,
        jac=jac,
        jit=options.jit,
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
    report = gm.check_hessian(**_question(options))
    emit(options, str(report), _fields(report))
    return CHECK_STATUS[report.verdict]


def classify(options: Namespace) -> int:
    """`geomirror classify`."""
    found = gm.classify(**_question(options))
    emit(options, str(found), _fields(found) | {"hessian": _fields(found.hessian)})
    return KIND_STATUS[found.kind]


def run(options: Namespace) -> int:
    """`geomirror run`."""
    fun, x0, metric, jac = _problem(options)
    method = inputs.method(options, metric.domain)
    if options.output:
        writable(options.output, "--output")
    settings = {name: getattr(options, name) for name in ("maxiter", "tol", "keep_path", "jit")}
    if options.l1 is not None:
        settings["penalty"] = gm.L1(inputs.numbers(options.l1).squeeze())
    try:
        result = gm.minimize(fun, x0, metric, method, jac=jac, **settings)
    except KeyboardInterrupt as interrupt:
        if options.output and (so_far := getattr(interrupt, "result", None)):
            so_far.save(options.output)
            print(f"geomirror: saved {so_far.nit} steps to {options.output}", file=sys.stderr)
        raise
    try:
        if options.output:
            result.save(options.output)
    finally:  # a full disk must not cost the answer
        emit(options, str(result), result)
    return 0 if result.success else 1


def _question(options: Namespace) -> dict[str, Any]:
    """The arguments that `check_hessian` and `classify` share."""
    points = None if options.points is None else inputs.numbers(options.points)
    shape = None if points is None else points.shape[-1:]
    if options.dim is not None:
        shape = (count(options.dim, "--dim", at_least=1),)
    metric = inputs.metric(options.metric, inputs.domain(options.domain), shape)
    return {
        "metric": metric,
        "dim": options.dim or inputs.formula_dim(metric),
        "points": points,
        "prove": options.prove,
        "rng": count(options.seed, "--seed"),
    }


def _fields(report: gm.HessianReport | gm.Classification) -> dict[str, Any]:
    """A report's attributes, with its formulas as text."""
    fields = dataclasses.asdict(report)
    formulas = (name for name in ("potential", "factor") if fields.get(name) is not None)
    return fields | {name: formula_text(fields[name]) for name in formulas}


def _problem(options: Namespace) -> tuple[Function, Array, gm.Metric, Function | None]:
    """The objective, the start, the metric and the gradient, if that is known."""
    x0 = None if options.x0 is None else inputs.numbers(options.x0)
    dim = (
        count(3 if options.dim is None else options.dim, "--dim", at_least=1)
        if x0 is None
        else x0.size
    )
    if options.dim not in (None, dim):
        raise ArgumentError(f"--dim is {options.dim}, but --x0 has {dim} entries; drop --dim.")
    named = inputs.problem(options.objective or "", dim, count(options.seed, "--seed"))
    geometry = options.metric or options.potential
    if named is None and not (options.objective and geometry and x0 is not None):
        raise ArgumentError(
            "give all of --metric, --objective and --x0, or an --objective from "
            f"{', '.join(names.PROBLEMS)}."
        )
    domain = inputs.domain(options.domain)
    if named is not None:
        x0 = named.x0 if x0 is None else x0
        if x0.size != named.x0.size or (domain and not geometry):
            raise ArgumentError(f"for {named}, --x0 must fit, and --domain needs --metric.")
        domain = domain or named.metric.domain
    assert x0 is not None
    shape = x0.shape if x0.ndim == 2 and min(x0.shape) > 1 else (x0.size,)
    if options.potential:
        metric = inputs.potential(options.potential, domain, shape)
    else:
        metric = named.metric if named and not geometry else inputs.metric(geometry, domain, shape)
    if named is None:
        return inputs.scalar_function(options.objective, shape), x0, metric, None
    return named.fun, x0, metric, named.jac
