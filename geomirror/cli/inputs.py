"""From the text of an option to a point, a domain, a metric, an objective or a method."""

import dataclasses
import math
import re
from argparse import Namespace
from collections.abc import Callable
from typing import Any

import numpy as np

import geomirror as gm
from geomirror.arrays import Array, Function, Shape, floats
from geomirror.cli.formula import Formula, parse
from geomirror.cli.formula.operations import describe
from geomirror.cli.modules import is_reference, load_reference
from geomirror.cli.names import (
    ABBREVIATIONS,
    DOMAIN_METRICS,
    DOMAINS,
    MAX_PROBLEM_DIM,
    METHODS,
    METRICS,
    PROBLEMS,
    SETTINGS,
    usage,
)
from geomirror.errors import ArgumentError, LimitError
from geomirror.problems import Problem

_NAMED = re.compile(r"\s*([A-Za-z][\w-]*)\s*(?::(.*)|\((.*)\))?\s*", re.DOTALL)


def numbers(text: str) -> Array:
    """A list such as `1,2`, `[1, 2]`, `1 2` or `1/3,2/3`, or a list of such lists."""
    if is_reference(text):
        return floats(load_reference(text), text)
    text = text.strip()
    if re.fullmatch(r"\([^()]*,[^()]*\)", text):
        text = text[1:-1]
    if re.fullmatch(r"\[?\s*([-+−]?[\d.]+(e[-+]?\d+)?(\s+|\s*\]?$))+", text):
        text = ",".join(text.strip("[]").split())
    with np.errstate(all="ignore"):
        try:  # plain numbers need no parser, and may be any number of them
            return np.array([float(part) for part in text.split(",")])
        except ValueError:
            value = floats(parse(f"[{text}]" if not _is_list(text) else text, 0)(None))
    return value


def domain(text: str | None) -> gm.Domain | None:
    """The value of --domain."""
    if text is None:
        return None
    found = load_reference(text) if is_reference(text) else _lookup(text, DOMAINS)
    if not isinstance(found, gm.Domain):
        raise ArgumentError(f"--domain is {text!r}; it must be one of {usage(DOMAINS)}.")
    return found


def metric(text: str, where: gm.Domain | None, shape: Shape | None) -> gm.Metric:
    """A metric by name, as a formula for H(w), or from a file."""
    found = load_reference(text) if is_reference(text) else _lookup(text, METRICS)
    for name in (name for name in DOMAIN_METRICS if _key(name) == _key(text)):
        default = {"euclidean": gm.Reals(), "von-neumann": gm.PositiveDefinite()}.get(name)
        if not (where or default):
            raise ArgumentError(f"the metric {name} needs --domain, from {usage(DOMAINS)}.")
        found = DOMAIN_METRICS[name](where or default)
    if isinstance(found, type) and issubclass(found, gm.Metric):
        found = found()
    if isinstance(found, gm.Metric):
        if where not in (None, found.domain):
            raise ArgumentError(
                f"{found} lives on {found.domain}, but the problem is on {where}. Choose another "
                "metric, or give this one's domain as --domain."
            )
        return found
    if found is None:
        found = _tensor_formula(text, shape)
    return gm.TensorMetric(found, domain=where or gm.Reals())


def potential(text: str, where: gm.Domain | None, shape: Shape) -> gm.Metric:
    """The value of --potential."""
    return gm.HessianMetric(scalar_function(text, shape), domain=where or gm.Reals())


def scalar_function(text: str, shape: Shape) -> Function:
    """An objective or a potential, as a formula or from a file."""
    if is_reference(text):
        return load_reference(text)
    formula = parse(text, shape[0], matrix=len(shape) == 2)
    if math.prod(formula.shape) != 1:
        raise ArgumentError(
            f"{text!r} is {describe(formula.shape)}; it must be a number. Wrap it in sum(...)."
        )
    return formula


def problem(text: str, dim: int, seed: int) -> Problem | None:
    """A ready-made objective, by name or from a file; else None."""
    if is_reference(text):
        found = load_reference(text)
        return found if isinstance(found, Problem) else None
    for name, make in PROBLEMS.items():
        if _key(text) == _key(name):
            if dim > MAX_PROBLEM_DIM:
                raise LimitError(f"--dim is {dim:,}; the limit for {name} is {MAX_PROBLEM_DIM:,}.")
            return make(dim, seed)
    return None


def method_class(text: str) -> type[gm.Method]:
    """A method by its name, however that is cased or joined."""
    key = _key(ABBREVIATIONS.get(text.strip().lower(), text))
    for name, kind in METHODS.items():
        if key in (_key(name), _key(kind.__name__)):
            return kind
    raise ArgumentError(f"the method {text!r} is unknown; choose from {', '.join(METHODS)}.")


def method(options: Namespace, where: gm.Domain) -> gm.Method | None:
    """The value of --method, with its settings."""
    given = {name: value for name in SETTINGS if (value := getattr(options, name)) is not None}
    if options.method is None:
        if given:
            raise ArgumentError(f"{_flag(next(iter(given)))} needs --method to go with it.")
        return None
    kind = method_class(options.method)
    for name in given.keys() - {field.name for field in dataclasses.fields(kind) if field.init}:
        raise ArgumentError(f"{kind.__name__} has no setting {_flag(name)}; leave it out.")
    if given.get("restart", "").strip().isdecimal():
        given["restart"] = int(given["restart"])
    if "regularizer" in given:
        given["regularizer"] = metric(given["regularizer"], where, None)
    return kind(**given)


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _key(text: str) -> str:
    return re.sub(r"[-_\s]|\(\)$", "", text.lower())


def _is_list(text: str) -> bool:
    """Whether the first bracket closes only at the end."""
    depths = np.cumsum([(c == "[") - (c == "]") for c in text])
    return text.startswith("[") and bool(np.all(depths[:-1] > 0))


def _lookup(text: str, table: dict[str, tuple[Callable[..., Any], str]]) -> Any:
    """What `name`, `name:arguments` or `name(arguments)` makes, or None for another name."""
    match = _NAMED.fullmatch(text)
    names = {_key(name): name for name in table}
    if match is None or _key(match[1]) not in names:
        return None
    name = names[_key(match[1])]
    make, form = table[name]
    parts = _split(match[2] or match[3] or "")
    if len(parts) != len(_split(form)) and not (form.startswith("[") and not parts):
        raise ArgumentError(f"{text!r} must be written as {usage({name: table[name]})}.")
    return make(*(numbers(part) if _is_list(part) else numbers(part)[0] for part in parts))


def _split(text: str) -> list[str]:
    """Split at the commas that no bracket encloses."""
    parts, depth = [""], 0
    for character in text:
        depth += (character in "[(") - (character in "])")
        if character == "," and not depth:
            parts.append("")
        else:
            parts[-1] += character
    return [part.strip() for part in parts if part.strip()]


def _tensor_formula(text: str, shape: Shape | None) -> Formula:
    if re.fullmatch(r"\s*[A-Za-z_-]{4,}\s*", text):
        raise ArgumentError(
            f"the metric {text!r} is unknown; give a formula, file.py:name, or one of "
            f"{', '.join(DOMAIN_METRICS)}, {usage(METRICS)}."
        )
    if shape is None:
        if not _is_list(text.strip()):
            raise ArgumentError("a formula needs --dim, the length of w.")
        shape = (len(_split(text.strip()[1:-1])),)
    formula = parse(text, shape[0])
    if formula.shape != shape * 2 and not math.prod(formula.shape) == shape[0] == 1:
        remedy = {0: "Multiply it by I.", 1: "Wrap it in diag(...)."}.get(len(formula.shape), "")
        raise ArgumentError(
            f"the metric {text!r} is {describe(formula.shape)}; it must be a {shape[0]} by "
            f"{shape[0]} matrix. {remedy}".strip()
        )
    return formula


def formula_dim(metric: gm.Metric) -> int | None:
    """The dimension of a metric that was given as a formula."""
    tensor = getattr(metric, "tensor", None)
    return (tensor.shape or (1,))[0] if isinstance(tensor, Formula) else None
