"""The syntax that options share: numbers, lists, `name=value` and `name(arguments)`."""

import re
from argparse import Namespace
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from geomirror.arrays import Array, finite_floats, floats
from geomirror.cli.formula import parse
from geomirror.cli.formula.tokens import is_built_in
from geomirror.cli.formula.vocabulary import NAME, Vocabulary, spelling
from geomirror.cli.modules import is_reference, load_reference, refuse_data
from geomirror.errors import ArgumentError

_CALL = re.compile(r"\s*([A-Za-z][\w-]*)\s*(?::(.*)|\((.*)\))?\s*", re.DOTALL)
_ASSIGNED = re.compile(r"(?:^|[,;\s])\s*([^\s,;=]+)\s*=")


def read_vocabulary(options: Namespace) -> Vocabulary:
    """The values of --vars and --set."""
    vocabulary = Vocabulary()
    if options.vars is not None:
        for name in re.split(r"\s*[,;，]\s*|\s+", options.vars.strip().strip("[]()").strip(" ,")):
            _check_name(name, "--vars", vocabulary)
            vocabulary = replace(vocabulary, variables=(*vocabulary.variables, name))
    for name, text in (pair for each in options.set for pair in assignments(each, "--set")):
        _check_name(name, "--set", vocabulary)
        if not vocabulary.variables and re.fullmatch(r"[wx][1-9][0-9]*", spelling(name)):
            raise ArgumentError(
                f"in --set, {name} already means a coordinate; choose another name."
            )
        constant = finite_floats(value(text, vocabulary), f"--set {name}")
        if constant.ndim > 2 or not constant.size:
            raise ArgumentError(
                f"--set {name} has shape {constant.shape}; give a number, a vector or a matrix."
            )
        constants = {**vocabulary.constants, spelling(name): constant}
        vocabulary = replace(vocabulary, constants=constants)
    return vocabulary


def assignments(text: str, flag: str) -> list[tuple[str, str]]:
    """The names and the values of `a=2, b=[1, 2]`."""
    before, *parts = _ASSIGNED.split(text)
    pairs = [(name, each.strip(" ,;")) for name, each in zip(parts[::2], parts[1::2], strict=True)]
    if before.strip() or not pairs or any(len(split(each)) != 1 for _, each in pairs):
        raise ArgumentError(
            f"{flag} is {text!r}; write each as name=value, with a decimal point and with "
            "brackets around a list, as in a=1.5,b=[1,2]."
        )
    return pairs


def numbers(text: str, vocabulary: Vocabulary) -> Array:
    """A list such as `1,2`, `[1, 2]`, `1 2` or `1/3,2/3`, or a list of such lists."""
    if is_reference(text):
        return floats(load_reference(text), text)
    refuse_data(text, "numbers")
    text = text.strip()
    if re.fullmatch(r"\([^()]*,[^()]*\)", text):
        text = text[1:-1]
    if re.fullmatch(r"\[?\s*([-+−]?[\d.]+(e[-+]?\d+)?(\s+|\s*\]?$))+", text):
        spaced = ",".join(text.strip("[]").split())
        text = f"[{spaced}]" if text.startswith("[") else spaced
    with np.errstate(all="ignore"):
        try:  # plain numbers need no parser, and may be any number of them
            bare = text[1:-1] if is_list(text) else text
            return np.array([float(part) for part in bare.replace("−", "-").split(",")])
        except ValueError:
            formula = parse(text if len(split(text)) == 1 else f"[{text}]", 0, vocabulary)
            return np.atleast_1d(floats(formula(None)))


def value(text: str, vocabulary: Vocabulary) -> Any:
    """As `numbers`, but one number without brackets is no list."""
    found = numbers(text, vocabulary)
    return found[0] if found.shape == (1,) and not is_list(text.strip()) else found


def called(text: str, table: Mapping[str, Any]) -> tuple[str, list[str]] | None:
    """The table's name and the arguments of `name`, `name:a,b` or `name(a, b)`; else None."""
    match = _CALL.fullmatch(text)
    for name in table:
        if match and key(match[1]) in (key(name), key(name) + "metric"):
            return name, split(match[2] or match[3] or "")
    return None


def bind(name: str, parts: list[str], form: str) -> dict[str, str]:
    """The arguments by their names in a `form` such as "A,B[,WITHIN]", in lower case."""
    parameters = re.findall(r"\w+", form.lower())
    required = re.findall(r"\w+", form.lower().partition("[")[0])
    bound = {}
    for part, parameter in zip(parts, parameters, strict=False):
        keyword = re.fullmatch(r"(\w+)\s*=(.*)", part, re.DOTALL)
        bound[keyword[1].lower() if keyword else parameter] = keyword[2] if keyword else part
    if len(bound) != len(parts) or not {*required} <= bound.keys() <= {*parameters}:
        nested = " Inside another, write its arguments in parentheses, as in box(0,1)."
        raise ArgumentError(
            f"{name} must be written as {name}{':' * bool(form)}{form}."
            + nested * any(":" in part for part in parts)
        )
    return bound


def split(text: str) -> list[str]:
    """Split at the commas that no bracket encloses."""
    parts, depth = [""], 0
    for character in text:
        depth += (character in "[(") - (character in "])")
        if character == "," and not depth:
            parts.append("")
        else:
            parts[-1] += character
    return [part.strip() for part in parts if part.strip()]


def key(text: str) -> str:
    """A name, however it is cased or joined."""
    return re.sub(r"[-_\s]|\(\)$", "", text.lower())


def is_list(text: str) -> bool:
    """Whether the first bracket closes only at the end."""
    depths = np.cumsum([(c == "[") - (c == "]") for c in text])
    return text.startswith("[") and text.endswith("]") and bool(np.all(depths[:-1] > 0))


def _check_name(name: str, flag: str, vocabulary: Vocabulary) -> None:
    if not NAME.fullmatch(name):
        problem = "is no name; write a letter, then letters, digits or _, as in mu,sigma_1"
    elif is_built_in(spelling(name)):
        problem = f"already has a meaning in formulas; choose another name, such as {name}_"
    elif name in vocabulary:
        problem = "is named twice; give each name one meaning"
    else:
        return
    raise ArgumentError(f"in {flag}, {name!r} {problem}.")
