"""What `classify` returns."""

import re
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal, TypeAlias

from geomirror.analysis.hessian.display import (
    as_html,
    formula_latex,
    formula_text,
    headline,
    indented,
)
from geomirror.analysis.hessian.report import HessianReport, chart_note
from geomirror.analysis.kinds.conditions import Name
from geomirror.arrays import Array, show
from geomirror.domains.space import Space

Kind: TypeAlias = Literal["hessian", "conformal", "not_conformal", "no_chart", "inconclusive"]

HEADLINES = {
    "hessian": "A Hessian map",
    "conformal": "A Hessian map after a change of clock",
    "not_conformal": "Not a Hessian map on any clock",
    "no_chart": "Not a Hessian map on any clock or in any chart",
    "inconclusive": "Inconclusive",
}
LIMIT = (
    "If the loss depends only on Aw and the flow from x0 converges to a solution of Aw = b, it is "
    "the one nearest to x0 in the Bregman divergence of ψ, which bregman_projection computes."
)
MIRRORLESS = "NaturalGradient, Mirrorless and GeodesicDescent apply, as they need only H."
CONSEQUENCES = {
    "hessian": (
        "H = ∇²ψ, so its flow is the mirror flow of ψ. Every method applies, MirrorDescent and "
        "the accelerated ones too; if the metric has no dual yet, recover_potential gives it one.",
        LIMIT,
    ),
    "conformal": (
        "cH = ∇²ψ for a positive function c, so the flow of H follows the curves of the mirror "
        f"flow of ψ at another speed. {MIRRORLESS} MirrorDescent and the accelerated methods apply "
        "to cH, which is recover_potential(metric, base, conformal=True).",
        LIMIT,
    ),
    "not_conformal": (
        f"No mirror in these coordinates has this flow, at any speed. {MIRRORLESS}",
        "No Bregman projection in these coordinates is known to give the limit of the flow; "
        "gradient_flow computes it.",
    ),
    "no_chart": (
        f"No mirror has this flow, at any speed and in any coordinates. {MIRRORLESS}",
        "No Bregman projection is known to give the limit of the flow; gradient_flow computes it.",
    ),
    "inconclusive": (f"Whatever the kind, {MIRRORLESS}",),
}
CLOCK = "t[k] = -sum over i, j of inv(H)[i,j] (dH[i,j]/dw[k] - dH[i,k]/dw[j]) / (d - 1)"
QUANTITIES = {
    "torsion": "dH[{0},{1}]/dw[{2}] - dH[{0},{2}]/dw[{1}] + H[{0},{1}] t[{2}] - H[{0},{2}] t[{1}]",
    "closedness": "dt[{1}]/dw[{0}] - dt[{0}]/dw[{1}]",
    "pontryagin": "p[{0},{1},{2},{3}]",
}
FACTOR = f"Here {CLOCK}. If cH were a Hessian map, t would be the gradient of log c, and this 0."
MEANINGS = {
    "torsion": FACTOR,
    "closedness": FACTOR,
    "pontryagin": (
        "Here p[i,j,k,l] = Q[i,j,k,l] + Q[i,k,l,j] + Q[i,l,j,k] is the Pontryagin form, with "
        "Q[i,j,k,l] = sum over a, b of R[a,b,i,j] R[b,a,k,l] and the first index of the Riemann "
        "tensor R raised. It is 0 in every chart for every multiple of a Hessian metric."
    ),
}


@dataclass(frozen=True, eq=False)
class Obstruction:
    """A number that would be 0 if some multiple of H were a Hessian map.

    Below, Tᵢⱼₖ = ∂ₖHᵢⱼ − ∂ⱼHᵢₖ and θₖ = −Σᵢⱼ (H⁻¹)ᵢⱼTᵢⱼₖ/(d − 1), which is printed as t.

    Attributes
    ----------
    condition
        "torsion" for Tᵢⱼₖ + Hᵢⱼθₖ − Hᵢₖθⱼ, "closedness" for ∂ⱼθₖ − ∂ₖθⱼ, or "pontryagin" for the
        form pᵢⱼₖₗ, which rules out every other chart too.
    point, indices
        Where, and which entry, counted as for a `Witness`.
    value, error
        The entry and its estimated error, which is 0 in a proof.
    """

    condition: Name
    point: Array
    indices: tuple[int, ...]
    value: float
    _: KW_ONLY
    error: float = 0.0

    def __repr__(self) -> str:
        quantity = QUANTITIES[self.condition].format(*self.indices)
        error = f" (estimated error {self.error:.0e})" if self.error else ""
        return f"at w = {show(self.point, 12)}, {quantity} = {self.value:.6g}{error}"


@dataclass(frozen=True, eq=False)
class Classification:
    """What kind of metric H is. Printed, it says what follows from that.

    Attributes
    ----------
    kind
        "hessian"; "conformal" if H is not a Hessian map but some positive multiple c(w)H is;
        "not_conformal" if none is; "no_chart" if none is in any chart; or "inconclusive".
    proved
        Whether the kind is exact.
    reason
        The grounds, in words.
    witness
        The `Obstruction` behind "not_conformal" or "no_chart", or None.
    sensitivity
        For a sampled "hessian" or "conformal", the relative size of a defect that the samples
        leave room for; else None.
    hessian
        The report of `check_hessian`, with its own witness.
    potential, factor
        ψ and c with ∇²ψ = cH, as SymPy expressions in w0, w1, … where a proof found them; or None.
    """

    kind: Kind
    _: KW_ONLY
    reason: str
    hessian: HessianReport
    proved: bool = False
    witness: Obstruction | None = None
    sensitivity: float | None = None
    potential: Any = None
    factor: Any = None

    def __repr__(self) -> str:
        formulas = [f"  {name} = {formula_text(each)}" for name, _, each in self._formulas()]
        return "\n".join([self._headline(), *formulas, *map(indented, self._paragraphs())])

    def _repr_html_(self) -> str:
        return as_html(self._headline(), *self._blocks(str))

    def _repr_markdown_(self) -> str:
        literal = lambda text: re.sub(r"([\\`*_\[\]<$])", r"\\\1", text)
        return "\n\n".join([f"**{self._headline()}**", *self._blocks(literal)])

    def _headline(self) -> str:
        return headline(HEADLINES[self.kind], self.proved)

    def _paragraphs(self) -> list[str]:
        return [self.reason[0].upper() + self.reason[1:], *CONSEQUENCES[self.kind]]

    def _formulas(self) -> list[tuple[str, str, Any]]:
        factor = self.factor if self.kind == "conformal" else None
        both = [("ψ(w)", r"\psi(w)", self.potential), ("c(w)", "c(w)", factor)]
        return [each for each in both if each[2] is not None]

    def _blocks(self, quote: Callable[[str], str]) -> list[str]:
        formulas = [f"$${name} = {formula_latex(each)}$$" for _, name, each in self._formulas()]
        return [*formulas, *map(quote, self._paragraphs())]


def refutation(
    witness: Obstruction, space: Space, hessian: HessianReport, *, proved: bool = False
) -> Classification:
    """The report for a witness."""
    reason = f"{witness}. {MEANINGS[witness.condition]}{chart_note(space, witness.point)}"
    kind: Kind = "no_chart" if witness.condition == "pontryagin" else "not_conformal"
    return Classification(kind, reason=reason, hessian=hessian, proved=proved, witness=witness)
