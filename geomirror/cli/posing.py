"""From a command's options to the arguments of the library's function."""

from argparse import Namespace
from typing import Any, NamedTuple

import numpy as np

import geomirror as gm
from geomirror.arrays import Function, count, floats
from geomirror.cli import inputs, names, values
from geomirror.cli.inputs import Reader, SizedProduct
from geomirror.errors import ArgumentError
from geomirror.points import Layout, Leaf, Point, is_tree
from geomirror.problems import Problem


class Posed(NamedTuple):
    """An objective with its start, its metric and its gradient, if that is known."""

    fun: Function
    x0: Point
    metric: gm.Metric
    jac: Function | None


def question(options: Namespace, reader: Reader) -> dict[str, Any]:
    """The arguments that `check_hessian` and `classify` share."""
    domain = None if options.domain is None else reader.domain(options.domain)
    points: Any = None if options.points is None else reader.point(options.points, "--points")
    dim: Any = None if options.dim is None else inputs.dimension(options.dim)
    if isinstance(domain, SizedProduct):
        if dim not in (None, sum(domain.lengths)):
            raise ArgumentError("--dim does not fit the parts of --domain; leave it out.")
        dim = domain.lengths
        if isinstance(points, np.ndarray):
            points = [domain.cut(each, "--points") for each in np.atleast_2d(points)]
    if dim is None and points is None:
        dim = len(reader.vocabulary.variables) or None
    if dim is not None:
        reader.layout = (domain or gm.Reals()).__sized__(dim)
    elif points is not None:
        reader.layout = _layout_of_one(points, domain or gm.Reals())
    metric = reader.metric(options.metric, domain)
    if reader.layout is not None:
        reader.check_names(reader.layout if dim is None else metric.domain.__sized__(dim))
    return {
        "metric": metric,
        "dim": reader.layout if dim is None and points is None else dim,
        "points": points,
        "prove": options.prove,
        "rng": count(options.seed, "--seed"),
    }


def problem(options: Namespace, reader: Reader) -> Posed:
    """What `compare` and `run` share. The reader is left with the layout of the start."""
    x0 = None if options.x0 is None else reader.point(options.x0, "--x0")
    named = _named(options, reader, x0)
    geometry = options.metric or options.potential
    domain = None if options.domain is None else reader.domain(options.domain)
    if named is None:
        _require_all(options)
    else:
        x0 = named.x0 if x0 is None else x0
        if gm.flatten(x0)[0].size != named.x0.size or (domain and not geometry):
            raise ArgumentError(f"for {named}, --x0 must fit, and --domain needs --metric.")
        domain = domain or named.metric.domain
    if isinstance(domain, SizedProduct):
        if named is not None:
            raise ArgumentError(f"{named} is a function of one vector, so it takes no product.")
        x0 = domain.cut(x0, "--x0") if isinstance(x0, np.ndarray) else x0
    if x0 is not None:
        reader.layout = (domain or gm.Reals()).__layout__(x0, "--x0", start=True)

    metric: Any
    if options.potential:
        potential = reader.scalar_function(options.potential)
        metric = gm.HessianMetric(potential, domain=domain or gm.Reals())
    else:
        metric = named.metric if named and not geometry else reader.metric(geometry, domain)
    x0 = metric.start if x0 is None else x0
    reader.layout = metric.domain.__layout__(x0, "--x0", start=True)
    reader.check_names(reader.layout)
    if named is None:
        return Posed(reader.scalar_function(options.objective), x0, metric, None)
    return Posed(named.fun, x0, metric, named.jac)


def _layout_of_one(points: Any, domain: gm.Domain) -> Layout:
    """The layout of the first of the points, or of the only one."""
    if isinstance(domain, gm.Product) or is_tree(points):
        first = points[0] if isinstance(points, list) and points else points
        return domain.__layout__(first, "--points", start=False)
    shape = floats(points, "--points").shape
    return Leaf(shape[1:] or shape)


def _named(options: Namespace, reader: Reader, x0: Point) -> Problem | None:
    if x0 is not None:
        dim = gm.flatten(x0)[0].size
        if options.dim not in (None, dim):
            raise ArgumentError(f"--dim is {options.dim}, but --x0 has {dim} entries; drop --dim.")
    elif options.dim is not None:
        dim = count(options.dim, "--dim", at_least=1)
    else:
        dim = len(reader.vocabulary.variables) or 3
    return inputs.problem(options.objective or "", dim, count(options.seed, "--seed"))


def _require_all(options: Namespace) -> None:
    brings_start = values.called(options.metric or "", {"induced": None})
    given = {
        "--metric": options.metric or options.potential,
        "--objective": options.objective,
        "--x0": options.x0 or brings_start,
    }
    if missing := [flag for flag, text in given.items() if not text]:
        raise ArgumentError(
            f"{' and '.join(missing)} {'are' if missing[1:] else 'is'} missing. Give all of the "
            "metric, the objective and the start, or else an objective that brings the others: "
            f"{', '.join(names.PROBLEMS)}."
        )
