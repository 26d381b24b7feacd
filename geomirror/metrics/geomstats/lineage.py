"""Who wrote a method: geomstats, or the author of a subclass; and who is to blame if it fails."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from geomirror.errors import GeomirrorError, MetricError, is_too_far


def shipped_kinds(thing: Any) -> set[str]:
    """The names of geomstats' own classes among those of `thing`."""
    return {kind.__name__ for kind in type(thing).__mro__ if _is_shipped(kind)}


def depth(thing: Any, method: str) -> int:
    """How many classes up `method` is defined; −1 if on the object itself."""
    holders = (thing, *type(thing).__mro__)
    return next((i for i, one in enumerate(holders) if method in vars(one)), len(holders)) - 1


def author(thing: Any, method: str) -> str | None:
    """The name of the geomstats class that supplies `method`, or None if a user does."""
    kinds, at = type(thing).__mro__, depth(thing, method)
    return kinds[at].__name__ if 0 <= at < len(kinds) and _is_shipped(kinds[at]) else None


def unscaled(metric: Any) -> Any:
    """The metric inside a `ScalarProductMetric`, whose methods are all copies."""
    return getattr(metric, "underlying_metric", metric)


@contextmanager
def explained(space: Any, *, everything: bool = False) -> Iterator[None]:
    """Name the space in an exception from it, but for one that only says a trial went too far."""
    try:
        yield
    except Exception as error:
        if isinstance(error, GeomirrorError) or (is_too_far(error) and not everything):
            raise
        raise MetricError(
            f"geomstats could not evaluate {type(space).__name__} or its metric "
            f"({type(error).__name__}: {error}). Write H(w) yourself, and use TensorMetric or, "
            "for a density, FisherMetric."
        ) from error


def _is_shipped(kind: type) -> bool:
    return kind.__module__.startswith("geomstats.")
