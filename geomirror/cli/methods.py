"""From the text of --method or --methods to the library's methods."""

import dataclasses
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from typing import Any

import geomirror as gm
from geomirror.cli import values
from geomirror.cli.inputs import Reader
from geomirror.cli.names import ABBREVIATIONS, METHODS, MIDPOINT_METHODS, SETTINGS
from geomirror.errors import ArgumentError


def method(options: Namespace, reader: Reader, where: gm.Domain) -> gm.Method | None:
    """The value of --method, with its settings."""
    given = {name: value for name in SETTINGS if (value := getattr(options, name)) is not None}
    if options.method is None:
        if given:
            raise ArgumentError(f"{_flag(next(iter(given)))} needs --method to go with it.")
        return None
    inner = _inside_midpoint(options.method)
    kind = inner or _kind(options.method)
    fields = {field.name: field for field in dataclasses.fields(kind) if field.init}
    for name in given.keys() - fields.keys():
        raise ArgumentError(f"{kind.__name__} has no setting {_flag(name)}; leave it out.")
    for name, field in fields.items():
        required = field.default is dataclasses.MISSING or (inner and name == "step")
        if required and name not in given:
            raise ArgumentError(f"{_flag(name)} is missing; --method {options.method} needs it.")
    if given.get("restart", "").strip().isdecimal():
        given["restart"] = int(given["restart"])
    if "regularizer" in given:
        given["regularizer"] = reader.metric(given["regularizer"], where)
    return _midpoint(inner, **given) if inner else kind(**given)


def factories(text: str) -> dict[str, Callable[[float], gm.Method]]:
    """The value of --methods: for each heading, a function of the step size."""
    found: dict[str, Callable[[float], gm.Method]] = {}
    for each in values.split(text):
        inner = _inside_midpoint(each)
        kind = inner or _kind(each)
        name = f"Midpoint({kind.__name__})" if inner else kind.__name__
        if name in found:
            raise ArgumentError(f"--methods holds {name} twice; list each once.")
        if not any(field.name == "step" and field.init for field in dataclasses.fields(kind)):
            raise ArgumentError(f"--methods holds {name}, which has no step size to vary; drop it.")
        found[name] = partial(_midpoint, inner) if inner else kind
    return found


def _kind(text: str) -> type[gm.Method]:
    """A method by its name, however that is cased or joined."""
    key = values.key(ABBREVIATIONS.get(text.strip().lower(), text))
    for name, kind in METHODS.items():
        if key in (values.key(name), values.key(kind.__name__)):
            return kind
    raise ArgumentError(
        f"the method {text!r} is unknown; choose from {', '.join(METHODS)}, midpoint:METHOD."
    )


def _inside_midpoint(text: str) -> type[gm.Method] | None:
    """The METHOD of midpoint:METHOD, or None for any other text."""
    if not (call := values.called(text, {"midpoint": None})):
        return None
    parts = call[1]
    if len(parts) != 1 or _kind(parts[0]) not in map(METHODS.get, MIDPOINT_METHODS):
        choices = ", ".join(f"midpoint:{name}" for name in MIDPOINT_METHODS)
        raise ArgumentError(f"the method {text!r} must be one of {choices}.")
    return _kind(parts[0])


def _midpoint(kind: Any, step: float, **settings: Any) -> gm.Method:
    return gm.Midpoint(kind(step, **settings))


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
