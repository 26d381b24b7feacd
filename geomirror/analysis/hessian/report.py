"""What `check_hessian` returns."""

from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, Literal

from geomirror.analysis.hessian.display import (
    as_html,
    formula_latex,
    formula_text,
    headline,
    indented,
)
from geomirror.arrays import Array, show
from geomirror.domains.space import Space

HEADLINES = {
    "hessian": "A Hessian map",
    "not_hessian": "Not a Hessian map",
    "inconclusive": "Inconclusive",
}


@dataclass(frozen=True, eq=False)
class Witness:
    """A place where ∂ₖHᵢⱼ ≠ ∂ⱼHᵢₖ.

    Attributes
    ----------
    point
        w with all its coordinates, as the vector that `flatten` gives.
    indices
        (i, j, k), places in `point` from 0. On the simplex H is in the chart that drops the last
        coordinate. On `PositiveDefinite` alone they count along the upper triangle.
    derivatives
        (∂ₖHᵢⱼ, ∂ⱼHᵢₖ).
    widths
        None, unless H jumps or is too noisy to differentiate. Then `derivatives` are averages
        over the rectangle centred at `point` that is this wide in coordinates j and k.
    """

    point: Array
    indices: tuple[int, int, int]
    derivatives: tuple[float, float]
    _: KW_ONLY
    widths: tuple[float, float] | None = None

    def __repr__(self) -> str:
        (i, j, k), (first, second) = self.indices, self.derivatives
        digits = next(
            (n for n in range(6, 17) if f"{first:.{n - 2}g}" != f"{second:.{n - 2}g}"), 17
        )
        where = f"at w = {show(self.point, 10)}"
        if self.widths is not None:
            size = " by ".join(map(show, self.widths))
            where = f"on average over a {size} rectangle in w[{j}], w[{k}] centred {where}"
        return (
            f"{where}, dH[{i},{j}]/dw[{k}] = {first:.{digits}g} but "
            f"dH[{i},{k}]/dw[{j}] = {second:.{digits}g}"
        )


@dataclass(frozen=True, eq=False)
class HessianReport:
    """Whether ∂ₖHᵢⱼ = ∂ⱼHᵢₖ in this chart. It is truthy only for the verdict "hessian".

    Attributes
    ----------
    verdict
        "hessian", "not_hessian" or "inconclusive".
    proved
        Whether the verdict is exact: a symbolic identity or counterexample, or a metric built
        from a potential.
    residual
        The gap between the two sides, relative to H and its change over the patch that was
        sampled: at the witness, or else the largest that was measured clearly.
    sensitivity
        The relative size of a defect that would have shown; None if nothing was sampled in vain.
    witness
        Where the condition fails, or None.
    reason
        The grounds for the verdict, in words.
    potential
        With `prove=True`, ψ as a SymPy expression whose Hessian was verified to be H; None if none
        was found. Its symbols w0, w1, … are the entries of the flattened point.
    """

    verdict: Literal["hessian", "not_hessian", "inconclusive"]
    _: KW_ONLY
    reason: str
    proved: bool = False
    residual: float = 0.0
    sensitivity: float | None = None
    witness: Witness | None = None
    potential: Any = None

    def __bool__(self) -> bool:
        return self.verdict == "hessian"

    def __repr__(self) -> str:
        title, *body = self._paragraphs()
        lines = [title, *map(indented, body)]
        if self.potential is not None:  # on one line, to be copied
            lines.insert(2, f"  psi(w) = {formula_text(self.potential)}")
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        paragraphs = self._paragraphs()
        if self.potential is not None:
            paragraphs.insert(2, rf"$\psi(w) = {formula_latex(self.potential)}$")
        return as_html(*paragraphs)

    def _paragraphs(self) -> list[str]:
        return [
            headline(HEADLINES[self.verdict], self.proved),
            self.reason[0].upper() + self.reason[1:],
            "The verdict is about this chart; in other coordinates it may differ.",
        ]


def refutation(witness: Witness, residual: float, space: Space, *, proved: bool) -> HessianReport:
    """The report for a witness whose indices count the coordinates of the frame at the centre."""
    i, j, k = space.chart_indices()[list(witness.indices)].tolist()
    witness = replace(witness, indices=(i, j, k))
    reason = f"{witness} (relative residual {residual:.1e}).{chart_note(space, witness.point)}"
    return HessianReport(
        "not_hessian", proved=proved, residual=residual, witness=witness, reason=reason
    )


def chart_note(space: Space, w: Array) -> str:
    """The sentence that names the chart of a witness at `w`, if that drops coordinates."""
    dropped = space.frame(w).dim < w.size
    return f" H and the indices refer to the chart {space.chart_name}." if dropped else ""
