"""The methods of a comparison: which flow each follows, and what it freezes."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from geomirror.analysis.expansion import Expansion
from geomirror.arrays import Array
from geomirror.errors import ArgumentError
from geomirror.methods.accelerated import AcceleratedMirrorDescent
from geomirror.methods.base import Method
from geomirror.methods.descent import Descent
from geomirror.methods.geodesic import GeodesicDescent
from geomirror.methods.midpoint import Midpoint
from geomirror.methods.mirror_descent import MirrorDescent
from geomirror.methods.mirrorless import Mirrorless
from geomirror.methods.natural_gradient import NaturalGradient
from geomirror.methods.nesterov import Nesterov
from geomirror.metrics.base import Metric

Factory: TypeAlias = Callable[[float], Method]
Methods: TypeAlias = Iterable[Factory] | Mapping[str, Factory] | None


class Entrant(NamedTuple):
    """A method as a function of the step size.

    Attributes
    ----------
    r
        That of its accelerated flow, or None if it follows the gradient flow.
    gamma
        Its gradient step, in units of the step size.
    """

    factory: Factory
    r: float | None
    gamma: float

    def settings(self, sizes: Array, rtol: float) -> list[Method]:
        """The method at each step size. A class is given the tolerance of the flow."""
        made = [self.factory(float(size)) for size in sizes]
        for method, size in zip(made, sizes, strict=True):
            if _entrant(self.factory, method, size).r != self.r:
                raise ArgumentError(
                    f"methods holds {self.factory!r:.80}, which follows another flow at the step "
                    f"{size:g} than at the others. Only the step may vary."
                )
        return [tightened(m, rtol) for m in made] if isinstance(self.factory, type) else made


def read_methods(methods: Methods, metric: Metric, size: float) -> dict[str, Entrant]:
    """Each method by its name, which it shows when it is made with the step `size`."""
    if methods is None:
        methods = [NaturalGradient, Mirrorless, *([MirrorDescent] if metric.has_dual else [])]
    named: Iterable[tuple[str, Any]]
    if isinstance(methods, Mapping):
        named = methods.items()
    else:
        named = [("", each) for each in (methods if isinstance(methods, Iterable) else [methods])]
    entrants: dict[str, Entrant] = {}
    for name, factory in named:
        usable = issubclass(factory, Method) if isinstance(factory, type) else callable(factory)
        method = factory(size) if usable and takes(factory, 1) else None
        entrant = _entrant(factory, method, size)
        name = _name(method) if name in ("", None) else name
        if name in entrants:
            raise ArgumentError(f"methods holds {name} twice; pass a dict that names each.")
        entrants[name] = entrant
    if not entrants:
        raise ArgumentError("methods is empty; list at least one, or leave it out.")
    return entrants


def takes(function: Callable[..., Any], count: int) -> bool:
    """Whether `function` can be called with this many arguments, as far as it tells."""
    try:
        signature = inspect.signature(function, follow_wrapped=False)
    except (TypeError, ValueError):  # compiled code may have none
        return True
    try:
        signature.bind(*[None] * count)
    except TypeError:
        return False
    return True


def step_notes(settings: dict[str, list[Method]], sizes: Array) -> list[str]:
    """A note on each method that does not take the steps by which its errors are listed."""
    notes = []
    for name, methods in settings.items():
        for method, size in zip(methods, sizes, strict=True):
            if not callable(method.step) and method.step != size:
                notes.append(
                    f"{name} was made with step={method.step} from the step {size:g}, but iterate "
                    f"k is compared at time k * {size:g}. Pass the step on as it is."
                )
                break
    return notes


def _name(method: object) -> str:
    inner = f"({_name(method.method)})" if isinstance(method, Midpoint) else ""
    return type(method).__name__ + inner


def _entrant(factory: Factory, method: object, size: float) -> Entrant:
    """What `factory` is, given the `method` that it made of the step `size`."""
    name = _name(method)
    if isinstance(method, Descent):
        return Entrant(factory, None, 1.0)
    if not isinstance(method, Method):
        raise ArgumentError(
            f"methods holds {factory!r:.80}; each must be a function of the step size, such as "
            "the class NaturalGradient, that makes a discretization of a flow."
        )
    if not isinstance(method, AcceleratedMirrorDescent | Nesterov):
        raise ArgumentError(
            f"methods holds {name}, which follows another flow or none. compare knows the "
            "gradient flow, and the accelerated flow of AcceleratedMirrorDescent and Nesterov."
        )
    if method.restart is not None:
        raise ArgumentError(
            f"methods holds {name} with restart={method.restart!r}, but compare follows the "
            "accelerated flow without restarts. Drop them, or call accelerated_flow(restart=...)."
        )
    if method.step != size:
        raise ArgumentError(
            f"methods holds a function that makes {name} with step={method.step!r:.40} from the "
            f"step {size:g}. Pass the step on as it is: iterate k is compared at time k√step."
        )
    return Entrant(factory, method.r, 1.0 if isinstance(method, Nesterov) else method.gamma)


def frozen_terms(
    method: Method, expansion: Expansion, points: Array, geometry: Array, curvature: Array
) -> tuple[bool, Array]:
    """Whether what a method freezes is constant on the flow, and the term that it would miss."""
    if isinstance(method, Midpoint):  # it misses no term of this order
        steady = frozen_terms(method.method, expansion, points, geometry, curvature)[0]
        return steady, np.zeros_like(curvature)
    if isinstance(method, Mirrorless | MirrorDescent):
        frozen, missed = [expansion.force], curvature
    elif isinstance(method, NaturalGradient):
        frozen, missed = [expansion.velocity], geometry + curvature
        if (space := expansion.geometry.space).hull is not space:
            missed = space.tangent(missed, points[0])  # the retraction supplies the normal part
    else:
        frozen, missed = [expansion.force, expansion.velocity], abs(geometry) + abs(curvature)
    return all(expansion.is_steady(field, points) for field in frozen), missed


def tightened(method: Method, rtol: float) -> Method:
    """`method` itself, unless it has an integrator that is looser than `rtol`."""
    if isinstance(method, Midpoint):
        inner: Any = tightened(method.method, rtol)
        return method if inner is method.method else replace(method, method=inner)
    if isinstance(method, Mirrorless | GeodesicDescent) and method.rtol > rtol:
        return replace(method, rtol=rtol)
    return method
