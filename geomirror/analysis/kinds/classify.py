"""The entry point."""

import time
from dataclasses import replace
from typing import Any

import numpy as np

from geomirror.analysis.hessian.check import as_tensor, check_hessian, places
from geomirror.analysis.kinds.exact import Exact, prove_kind
from geomirror.analysis.kinds.report import Classification, Obstruction, refutation
from geomirror.analysis.kinds.survey import KindSurvey
from geomirror.arrays import Function, Seed, generator
from geomirror.domains.base import Dim
from geomirror.domains.curved import require_flat
from geomirror.domains.space import Space
from geomirror.errors import LimitError
from geomirror.metrics.base import Metric

# The test for a factor holds all d³ derivatives of H.
MAX_DIM = 100


def classify(
    metric: Metric | Function,
    dim: Dim = None,
    *,
    points: Any = None,
    prove: bool = False,
    rng: Seed = 0,
    time_limit: float = 20.0,
) -> Classification:
    """Tell whether H is a Hessian map, is one after a change of clock, or is one in no chart.

    If cH = ∇²ψ for a positive function c, the flow of H has the curves and the limits of the
    mirror flow of ψ (Azulay et al., "On the Implicit Bias of Initialization Shape"). If the
    Pontryagin form of H is not 0, no factor and no change of coordinates makes it a Hessian map.
    The tests need nothing of H but its values.

    Parameters
    ----------
    metric, dim, points, rng
        As for `check_hessian`. A metric that is no Hessian map may have up to 100 dimensions, and
        other charts are tested in 4 to 20.
    prove
        Whether to let SymPy settle the kind and look for ψ and c, which needs the `symbolic`
        extra. Where it cannot, the numerical verdict stands, with the reason.
    time_limit
        The seconds that the proofs may take together.

    Examples
    --------
    >>> classify(lambda w: np.eye(3) + np.outer(w, w), 3).kind
    'conformal'
    >>> classify(lambda w: np.diag([1, 2, 3]) + np.outer(w, w), 3).kind
    'not_conformal'
    """
    metric, started = as_tensor(metric), time.monotonic()
    require_flat(metric.domain, "classify")
    hessian = check_hessian(metric, dim, points=points, prove=prove, rng=rng, time_limit=time_limit)
    if hessian:
        return Classification(
            "hessian",
            reason=hessian.reason,
            hessian=hessian,
            proved=hessian.proved,
            sensitivity=hessian.sensitivity,
            potential=hessian.potential,
            factor=None if hessian.potential is None else hessian.potential**0,
        )
    seconds = float(time_limit) - (time.monotonic() - started)
    with np.errstate(all="ignore"):
        geometry, given = places(metric, dim, points)
        space = geometry.space
        if (size := space.frame(space.center).dim) > MAX_DIM:
            raise LimitError(
                f"check_hessian's verdict is {hessian.verdict!r}, and classify goes further only "
                f"in up to {MAX_DIM} dimensions, not {size:,}. Test the same metric in fewer."
            )
        survey = KindSurvey(geometry, given, hessian, generator(rng))
        numerical = survey.report()
        if not prove or hessian.witness is None:
            return numerical
        if seconds <= 0:
            return _unproved(numerical, f"the time limit of {time_limit:g} s was used up")
        likeliest = (numerical.witness or hessian.witness).point
        exact = prove_kind(geometry, [likeliest, *survey.valid[:2]], seconds)
        return _combined(numerical, exact, space)


def _combined(numerical: Classification, exact: Exact, space: Space) -> Classification:
    """The exact verdict, unless there is none or the numerical one says more."""
    if exact.kind is None:
        return _unproved(numerical, exact.reason)
    if exact.kind == "conformal":
        if numerical.witness is not None:
            return _unproved(numerical, "its formula has a factor, but its computed values do not")
        return Classification(
            "conformal",
            reason=exact.reason,
            hessian=numerical.hessian,
            proved=True,
            potential=exact.potential,
            factor=exact.factor,
        )
    if exact.kind == "not_conformal" and numerical.kind == "no_chart":
        return _unproved(numerical, "SymPy ruled out a factor in this chart only")
    assert exact.condition is not None
    assert exact.point is not None
    indices = tuple(space.chart_indices()[list(exact.indices)].tolist())
    witness = Obstruction(exact.condition, exact.point, indices, exact.value)
    return refutation(witness, space, numerical.hessian, proved=True)


def _unproved(numerical: Classification, why: str) -> Classification:
    return replace(numerical, reason=f"{numerical.reason} Not proved: {why.rstrip('.')}.")
