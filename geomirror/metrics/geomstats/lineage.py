"""Who wrote a method: geomstats, or the author of a subclass."""

from typing import Any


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


def _is_shipped(kind: type) -> bool:
    return kind.__module__.startswith("geomstats.")
