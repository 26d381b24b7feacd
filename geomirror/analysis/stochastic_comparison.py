"""What `compare_stochastic` returns."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from geomirror.arrays import Array
from geomirror.errors import require
from geomirror.flows.trajectory import Trajectory
from geomirror.plot.stochastic import overview
from geomirror.points import Point

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Row(NamedTuple):
    """One method at one step and one batch."""

    method: str
    step: float
    batch: int
    error: float
    standard_error: float
    bias: float
    bias_noise: float
    failures: int

    def cells(self) -> list[str]:
        """As it is printed."""
        figures = self.error, self.standard_error, self.bias, self.bias_noise
        measured = [f"{figure:.2e}" for figure in figures]
        failed = [f"{self.failures} failed", "-", "-", "-"]
        setting = [str(self.method), f"{self.step:.4g}", str(self.batch)]
        return setting + (failed if self.failures else measured)


@dataclass(frozen=True, eq=False, kw_only=True)
class StochasticComparison:
    """How far stochastic methods end from the population's flow. `print` it for a table.

    Each dict has, for each method's name, an array of steps × batches. Distances are Euclidean.

    Attributes
    ----------
    steps, batches, horizon, repeats
        As they were given.
    errors, standard_errors
        The mean distance from the flow at the horizon, and the standard error of that mean.
    bias, bias_noise
        The distance of the mean end from the flow, and the standard error of the mean end. An
        unbiased method shows a `bias` of about `bias_noise`, so only a larger one means anything.
    failures
        How many of the runs failed. The others are no fair sample, so where any did, `errors`
        and `bias` are infinite, and their standard errors NaN.
    ends
        `ends[name][i][j]` is where the runs with step i and batch j ended, with a leading axis for
        the repeats. A failed run has NaN.
    flow
        The population's flow, at the time at which each step size ends.
    notes
        Sentences on what failed, or should be known before the figures are used.
    """

    steps: Array
    batches: NDArray[np.int_]
    horizon: float
    repeats: int
    errors: dict[str, Array]
    standard_errors: dict[str, Array]
    bias: dict[str, Array]
    bias_noise: dict[str, Array]
    failures: dict[str, NDArray[np.int_]]
    ends: dict[str, list[list[Point]]]
    flow: Trajectory
    notes: tuple[str, ...]

    def to_frame(self) -> Any:
        """A pandas table with a row for each method, step and batch."""
        return require("pandas", "tables").DataFrame(list(self._rows()))

    def plot(self, ax: Any = None, **keywords: Any) -> "Axes":
        """Draw the mean distance and the bias against the step size, with their standard errors.

        `ax` may be a pair of axes for the two, or one for the distance alone. The keywords are
        properties of matplotlib's lines or axes, and `figsize`. The first axes are returned.
        """
        return overview(self, ax, keywords)

    def __repr__(self) -> str:
        head = ["method", "step", "batch", "distance", "std. error", "bias", "its noise"]
        rows = [head, *(row.cells() for row in self._rows())]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(map(str.rjust, row, widths)) for row in rows]
        title = f"Distance from the population flow at time {self.horizon:g}, {self.repeats} runs"
        return "\n".join([title, "", *lines, "", *self.notes]).rstrip()

    def _rows(self) -> Iterator[Row]:
        tables = self.errors, self.standard_errors, self.bias, self.bias_noise, self.failures
        for name, errors in self.errors.items():
            for i, j in np.ndindex(errors.shape):
                figures: list[Any] = [table[name][i, j].item() for table in tables]
                yield Row(name, self.steps[i].item(), self.batches[j].item(), *figures)
