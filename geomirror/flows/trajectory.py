"""What a flow returns, and the bookkeeping that fills it."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from geomirror.arrays import Array, finite_floats, show
from geomirror.errors import ArgumentError, Status, StepError, warn
from geomirror.flows.origin import Origin
from geomirror.points import Layout, Point, row


class Theory(NamedTuple):
    """The quantities of the flows' theorem."""

    origin: Origin | None
    z: Point
    rate: Array
    local_rate: Array  # ρ by the clock of the last restart
    first_rate: float = 0.0
    factor: float = 1.0  # of the Lyapunov function, as the papers scale it
    dual: Array | None = None  # Z
    violations: tuple[str, ...] = ()
    restarts: tuple[float, ...] = ()


@dataclass(frozen=True, eq=False)
class Trajectory:
    """A flow at the times that were asked for.

    A flow that cannot be continued ends early, with a warning.

    Attributes
    ----------
    t, x
        The times reached, and the point at each, one to a row.
    success, status, message
        Whether every time was reached, and if not, why.
    """

    t: Array
    x: Point
    status: Status = field(default=Status.CONVERGED, kw_only=True)
    message: str = field(default="reached the last time.", kw_only=True)
    _origin: Origin | None = field(default=None, kw_only=True)

    @property
    def success(self) -> bool:
        """Whether every time was reached."""
        return self.status is Status.CONVERGED

    def __theory__(self) -> Theory:
        """What the theorems need to know of this flow, for which ρ = t."""
        return Theory(self._origin, self.x, self.t, self.t)

    def __repr__(self) -> str:
        last = (
            f", ending at t = {self.t[-1]:.6g}, x = {show(row(self.x, -1))}" if len(self.t) else ""
        )
        return f"<Trajectory of {len(self.t)} points{last}: {self.message}>"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AcceleratedTrajectory(Trajectory):
    """A `Trajectory` of an accelerated flow, which `certify_flow` can check.

    Attributes
    ----------
    z
        The point Ž = ∇ψ*(Z) that X averages, one to a row.
    rate
        ρ(t), which is (t/r)² for the r-flow.
    restarts
        The times of the restarts.
    """

    z: Point
    rate: Array
    restarts: Array
    _local_rate: Array
    _dual: Array | None = None
    _first_rate: float = 0.0
    _factor: float = 1.0
    _violations: tuple[str, ...] = ()

    def __theory__(self) -> Theory:
        scales = self.rate, self._local_rate, self._first_rate, self._factor
        return Theory(
            self._origin, self.z, *scales, self._dual, self._violations, (*self.restarts,)
        )


def read_times(times: ArrayLike, start: float = 0.0) -> Array:
    """The times to report, which must rise from `start` or later."""
    t = np.atleast_1d(finite_floats(times, "times"))
    if t.ndim != 1 or np.any(np.diff(t) < 0) or t[0] < start:
        raise ArgumentError(
            f"times is {show(t)}; it must be a rising sequence, and the flow starts at {start:g}."
        )
    return t


def assemble(
    times: Array,
    points: list[Array],
    layout: Layout,
    error: StepError | None,
    origin: Origin | None = None,
) -> Trajectory:
    """The trajectory through `points`, cut short if there was an `error`."""
    t, x = times[: len(points)], layout.restore(np.reshape(points, (-1, layout.size)))
    if error is None:
        return Trajectory(t, x, _origin=origin)
    warn(f"the flow ends before t = {times[-1]:g}: {error}")
    return Trajectory(t, x, status=error.status, message=str(error), _origin=origin)
