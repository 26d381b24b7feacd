"""Integration up to the moment when a function of the state turns positive."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy.optimize import brentq

from geomirror.arrays import EPS, Array
from geomirror.integrate import ode

Event: TypeAlias = Callable[[float, Array], float]

# A high-order step is long enough for an event to come and go within it.
LOOKS = 4


class Stop(NamedTuple):
    """Where the integration ended, and the index of the event that ended it, if one did."""

    t: float
    state: Array
    event: int | None


def run_until(
    solver: ode.Solver,
    events: Sequence[Event],
    times: Array,
    record: Callable[[float, Array], None],
) -> Stop:
    """Step until an event or the solver's end, recording the state at `times` on the way.

    An event may be 0 at the start, as it is just after it has fired.
    """
    done = 0
    for step in solver.steps():
        curve = step.dense_output() if events else None
        crossings = [(_crossing(event, step, curve), index) for index, event in enumerate(events)]
        end, event = min(((t, i) for t, i in crossings if t is not None), default=(step.t, None))
        due = times[done : np.searchsorted(times, end, side="right")]
        if len(due):
            for t, state in zip(due, ode.interpolate(step, due), strict=True):
                record(t, state)
            done += len(due)
        if event is not None:
            return Stop(end, ode.interpolate(step, np.array([end]))[0], event)
    return Stop(solver.t, solver.y, None)


def _crossing(event: Event, step: Any, curve: Any) -> float | None:
    value = lambda t: event(t, curve(t))
    looks = np.linspace(step.t_old, step.t, LOOKS + 1)
    first = next((i for i in range(1, LOOKS + 1) if value(looks[i]) > 0), None)
    if first is None:
        return None
    start, high = looks[first - 1 : first + 1]
    for _ in range(30):  # the sign at `start` may be rounding, so look for one just after it
        low = (start + high) / 2
        if value(low) <= 0:
            return brentq(value, low, high, xtol=1e-300, rtol=16 * EPS, disp=False)
        high = low
    return high
