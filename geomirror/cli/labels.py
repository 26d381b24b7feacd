"""Answers, in the names that the user gave to the coordinates."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

import geomirror as gm
from geomirror.arrays import show
from geomirror.points import Layout, Leaf

Report = TypeVar("Report", gm.HessianReport, gm.Classification)

# An entry of w, an entry of a tensor, or the point before its value.
_PLACE = re.compile(r"w\[(\d+)\]|([Htp])\[([\d,]+)\]|\bw(?= = \[)")
_SYMBOL = re.compile(r"\bw(\d+)\b")


def columns(layout: Layout, variables: tuple[str, ...]) -> list[str]:
    """A heading for each entry of the flattened point, as a formula would say it."""
    shape = layout.shape if isinstance(layout, Leaf) else (layout.size,)
    return [*variables] or ["w" + "".join(f"[{i}]" for i in at) for at in np.ndindex(shape)]


def result_text(result: gm.Result, variables: tuple[str, ...]) -> str:
    """The result, with each coordinate beside its name."""
    pairs = zip(variables, gm.flatten(result.x)[0], strict=False)
    x = ", ".join(f"{name} = {show(entry, 10)}" for name, entry in pairs) or show(result.x, 10)
    return str(gm.Result(result | {"x": x}))


def renamed(report: Report, variables: tuple[str, ...]) -> Report:
    """The report with `variables` in its reason and its formulas."""
    if not variables:
        return report

    def name(match: re.Match[str]) -> str:
        if match[1]:
            return variables[int(match[1])]
        if match[2]:
            return f"{match[2]}[{','.join(variables[int(i)] for i in match[3].split(','))}]"
        return f"({', '.join(variables)})"

    report = _with_symbols(report, variables.__getitem__)
    return replace(report, reason=_PLACE.sub(name, report.reason))


def report_text(report: Report, variables: tuple[str, ...]) -> str:
    """The report as it is printed."""
    if variables:
        arguments = f"({', '.join(variables)}) = "
        return re.sub(
            r"(?m)(^  (?:psi|ψ|c))\(w\) = ", rf"\1{arguments}", str(renamed(report, variables))
        )
    # The library's w1 is the second coordinate, and a formula's is the first. w[1] is one in both.
    return str(_with_symbols(report, "w[{}]".format))


def _with_symbols(report: Report, label: Callable[[int], str]) -> Report:
    """The report with `label(i)` for SymPy's wi."""
    changes: dict[str, Any] = {"reason": _SYMBOL.sub(lambda m: label(int(m[1])), report.reason)}
    for field in ("potential", "factor"):
        if (formula := getattr(report, field, None)) is not None:
            symbols = {s: type(s)(label(int(s.name[1:]))) for s in formula.free_symbols}
            changes[field] = formula.xreplace(symbols)
    return replace(report, **changes)
