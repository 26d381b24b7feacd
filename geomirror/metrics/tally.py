"""Counting evaluations of a metric."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, wraps
from typing import Any, TypeVar, cast

from geomirror.arrays import Function

F = TypeVar("F", bound=Callable[..., Any])


@dataclass(slots=True)
class Tally:
    """A count that the copies of one geometry share."""

    count: int = 0

    def counting(self, function: Function) -> Function:
        """`function`, each call of which counts."""
        return partial(self._call, function)

    def _call(self, function: Function, *arguments: Any) -> Any:
        self.count += 1
        return function(*arguments)


def counted(method: F) -> F:
    """Count a geometry's method as one evaluation, whatever other methods it calls."""

    @wraps(method)
    def call(self: Any, *arguments: Any, **options: Any) -> Any:
        after = self.tally.count + 1
        try:
            return method(self, *arguments, **options)
        finally:
            self.tally.count = after

    return cast(F, call)
