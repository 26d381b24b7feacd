"""When an accelerated method should forget its momentum."""

import math
from collections.abc import Callable
from typing import Any, Literal, TypeAlias

import numpy as np

from geomirror.arrays import Array, count
from geomirror.errors import ArgumentError
from geomirror.methods.task import Task

Rule: TypeAlias = Literal["gradient", "speed", "function"] | int | None

RULES = ("gradient", "speed", "function")
# The speed falls at once after a restart, so without a pause that rule would fire all the time.
SPEED_PAUSE = 20


def read_rule(rule: Any) -> Rule:
    """`restart`, which must name a rule or be a period."""
    if isinstance(rule, str) and rule not in RULES:
        raise ArgumentError(
            f"restart is {rule!r}; it must be one of {', '.join(RULES)}, a period, or None."
        )
    return rule if rule is None or isinstance(rule, str) else count(rule, "restart", at_least=2)  # type: ignore[return-value]


class Restarts:
    """Applies one rule along a run."""

    def __init__(self, rule: Rule, task: Task) -> None:
        self.rule = rule
        self.task = task
        if rule == "function":
            task.values('restart="function"', 'Use restart="gradient"')
        self.speed = 0.0
        self.value = math.inf

    def due(self, steps: int, move: Array, slope: Callable[[], float], iterate: Array) -> bool:
        """Whether to restart, `steps` after the last time, on a move with the given slope."""
        match self.rule:
            case None:
                return False
            case "gradient":
                return steps > 1 and slope() > 0
            case "speed":
                before, self.speed = self.speed, float(np.linalg.norm(move))
                return steps >= SPEED_PAUSE and self.speed < before
            case "function":
                before, self.value = self.value, self.task.value(iterate)
                return steps > 1 and self.value > before
            case period:
                return steps >= period
