"""Settling the kind exactly, from a trace of the user's function."""

from dataclasses import dataclass
from typing import Any, Literal

from geomirror.arrays import Array
from geomirror.metrics.geometry import Geometry


@dataclass(frozen=True)
class Exact:
    """What SymPy found out about a metric that is not a Hessian map.

    Attributes
    ----------
    kind
        None if nothing was proved.
    reason
        The grounds, or why there is no proof.
    potential, factor
        ψ and c with ∇²ψ = cH, where they were found and verified.
    condition, point, indices, value
        For a refutation, the quantity that should vanish, where, which entry, and what it is.
    """

    kind: Literal["conformal", "not_conformal", "no_chart"] | None
    reason: str
    potential: Any = None
    factor: Any = None
    condition: Literal["torsion", "closedness", "pontryagin"] | None = None
    point: Array | None = None
    indices: tuple[int, ...] = ()
    value: float = 0.0


def prove_kind(geometry: Geometry, points: list[Array], seconds: float) -> Exact:
    """The exact kind. `points` are places where H is a metric, the likeliest witness first."""
    raise NotImplementedError
