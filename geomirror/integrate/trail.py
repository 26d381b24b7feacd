"""What the trials of one search share: they all lie on one path."""

from bisect import bisect_right, insort
from collections.abc import Callable

from geomirror.arrays import Array
from geomirror.errors import StepError


class CostlyError(StepError):
    """A trial was abandoned, and the step `reached` is the one to try in its place.

    `in_full` follows the path whatever it costs, and so raises what is really in its way.
    """

    def __init__(self, reached: float, in_full: Callable[[], object]) -> None:
        super().__init__(
            "the path of every step that could gain is too costly to follow: the metric is nearly "
            "singular there, or too rough or noisy for the tolerance. Use Damped, or raise rtol."
        )
        self.reached = reached
        self.in_full = in_full


class Trail:
    """The states that the path from `start` under the gradient `g` is known to pass."""

    def __init__(self, start: Array, g: Array) -> None:
        self.start, self.g = start, g
        self.times = [0.0]
        self.states = {0.0: start}
        self.abandoned = 0

    def is_of(self, start: Array, g: Array) -> bool:
        """Whether a trial with these very arrays belongs to the same search."""
        return start is self.start and g is self.g

    def mark(self, time: float, state: Array) -> None:
        """The path is at `state` at this time."""
        if time not in self.states:
            insort(self.times, time)
        self.states[time] = state

    def before(self, time: float) -> tuple[float, Array]:
        """The last known time up to this one, and the state then."""
        known = self.times[bisect_right(self.times, time) - 1]
        return known, self.states[known]

    def abandon(self, time: float, in_full: Callable[[], object], *, slowing: bool) -> CostlyError:
        """The error for a trial that got as far as `time`.

        A path that is `slowing` the integrator may be about to break down, and a step that ended
        there would leave the next no room.
        """
        self.abandoned += 1
        if slowing:
            time = self.before(0.8 * time)[0] or time / 2
        return CostlyError(time, in_full)
