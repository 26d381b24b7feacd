"""What a run returns."""

from html import escape
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from geomirror.arrays import show
from geomirror.errors import Status
from geomirror.points import is_tree, layout_of
from geomirror.solve import storage


class Result(OptimizeResult):  # type: ignore[misc]
    """The outcome of `minimize`, as a `scipy.optimize.OptimizeResult`.

    Attributes
    ----------
    x, fun
        The last good iterate, and the objective there.
    success, status, message
        Whether the residual met `tol`, and if not, why the run ended.
    residual
        The domain's measure of stationarity at `x`, which does not depend on the metric.
    nit, nfev, njev
        How many steps, calls of `fun` and gradients the run took.
    nmev
        How many evaluations of the metric: matrices, products, closed-form solves and mirror maps.
    history
        The objective at iterates 0 … nit.
    path
        Those iterates, one to a row, with `keep_path=True`; otherwise None.
    method
        The settings of the method, as text.
    """

    def save(self, path: storage.File) -> None:
        """Write the result to exactly this path, atomically, as a .npz archive for `load`."""
        storage.write(path, self)

    def __repr__(self) -> str:
        return "\n".join(f"{name:>9}: {text}" for name, text in self._rows())

    def _repr_html_(self) -> str:
        cell = '<tr><th>{}</th><td style="text-align: left">{}</td></tr>'
        rows = "".join(cell.format(name, escape(text)) for name, text in self._rows())
        return f"<table>{rows}</table>"

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(repr(self))

    def _rows(self) -> list[tuple[str, str]]:
        return [(name, _text(name, value)) for name, value in self.items() if value is not None]


def load(path: storage.File) -> Result:
    """Read what `Result.save` wrote. No pickle is involved, so a file cannot run code.

    Parameters
    ----------
    path
        The file.
    """
    result = Result(storage.read(path))
    if "status" in result:
        result.status = Status(result.status)
    return result


def _text(name: str, value: Any) -> str:
    if isinstance(value, Status):
        return value.name
    tree = isinstance(value, dict | list | tuple)
    if name in ("history", "path"):
        return f"arrays of shape {_shapes(value)}" if tree else f"array of shape {np.shape(value)}"
    if isinstance(value, np.ndarray | float) or (name == "x" and tree):
        return show(value, 3 if name == "residual" else 10)
    return str(value)


def _shapes(tree: Any) -> str:
    """The shapes in a tree, also of a product's parts that could be stacked."""
    return str(layout_of(tree)) if is_tree(tree) else str([np.shape(part) for part in tree])
