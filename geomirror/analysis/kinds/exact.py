"""Settling the kind exactly, from a trace of the user's function."""

from dataclasses import dataclass
from typing import Any, Literal

from geomirror.analysis.hessian.proof import consult, remark
from geomirror.analysis.kinds.conditions import Name
from geomirror.arrays import Array
from geomirror.metrics.geometry import Geometry

# The second derivatives of H have d⁴ entries, and the Pontryagin form takes d⁶ operations.
MAX_DIM = 24
CONFORMAL = (
    "SymPy reduced the conditions for a factor c to 0, and the formula is smooth inside the domain."
)
REFUTED = "It is not 0 there, however the constants of the formula were rounded."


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
        The indices count the coordinates of the frame at the centre.
    """

    kind: Literal["conformal", "not_conformal", "no_chart"] | None
    reason: str
    potential: Any = None
    factor: Any = None
    condition: Name | None = None
    point: Array | None = None
    indices: tuple[int, ...] = ()
    value: float = 0.0


def prove_kind(geometry: Geometry, points: list[Array], seconds: float) -> Exact:
    """The exact kind. `points` are places where H is a metric, the likeliest witness first.

    In four dimensions or more, "not_conformal" also says that the Pontryagin form is within
    rounding of 0 at `points`. It does not say that the form vanishes everywhere.
    """
    space = geometry.space
    if space.frame(space.center).dim > MAX_DIM:
        return Exact(None, f"it has more than {MAX_DIM} dimensions")
    match answer := consult("kinds.prover", geometry, points, seconds):
        case ("conformal", factor, potential):
            reason = CONFORMAL + remark(potential, space)
            return Exact("conformal", reason, potential=potential, factor=factor)
        case ("refuted", condition, sample, indices, value):
            return Exact(
                "no_chart" if condition == "pontryagin" else "not_conformal",
                REFUTED,
                condition=condition,
                point=points[sample],
                indices=indices,
                value=value,
            )
    return Exact(None, answer[1])
