"""Settling the condition exactly, from a trace of the user's function."""

import io
import math
import os
import pickle
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np

from geomirror.analysis.hessian.report import HessianReport, Witness, refutation
from geomirror.analysis.hessian.tape import Tape, meant
from geomirror.arrays import EPS, Array, largest
from geomirror.domains.space import Space
from geomirror.metrics.geometry import Geometry
from geomirror.native.tracing import Tracer, UntraceableError

WORKER = Path(__file__).with_name("worker.py")
MAX_DIM = 60
MAX_OPERATIONS = 200_000
# The share of the time limit for integrals, which are found soon or never.
PATIENCE = 0.25
IDENTITY = (
    "SymPy reduced dH[i,j]/dw[k] - dH[i,k]/dw[j] to 0 for all i, j and k, and the formula is "
    "smooth inside the domain."
)


def prove(
    geometry: Geometry, points: list[Array], numerical: HessianReport, seconds: float
) -> HessianReport:
    """The exact verdict, or else the numerical one with the reason that there is none.

    `points` are places at which H is a metric. A counterexample is looked for among them. A verdict
    that is proved already only gains its potential.
    """
    if numerical.witness is not None:
        points = [numerical.witness.point, *points]
    answer = consult("hessian.prover", geometry, points, seconds, known=numerical.proved)
    match answer:
        case ("not_hessian", sample, indices, (first, second)):
            w = points[sample]
            size = largest(geometry.dense(w)) / (largest(w) or 1.0) + abs(first) + abs(second)
            witness = Witness(w, indices, (first, second))
            residual = abs(first - second) / size
            return refutation(witness, residual, geometry.space, proved=True)
        case ("hessian", *found) if numerical.witness is None:
            reason = numerical.reason if numerical.proved else IDENTITY
            potential = found[0] if found else None
            reason += remark(potential, geometry.space)
            return HessianReport("hessian", proved=True, reason=reason, potential=potential)
        case ("hessian", *_):
            reason = "its formula meets the condition, but its computed values do not"
        case _:
            reason = answer[1]
    lack = "No formula for the potential" if numerical.proved else "Not proved"
    return replace(numerical, reason=f"{numerical.reason} {lack}: {reason}.")


def remark(potential: Any, space: Space) -> str:
    """What to add to the grounds of a yes: that it has no potential, or in which chart it has."""
    if potential is None:
        return " SymPy found no formula for the potential that holds on the whole domain."
    if space.frame(space.center).dim < space.size:
        return f" The formulas are in the chart {space.chart_name}."
    return ""


def consult(
    prover: str, geometry: Geometry, points: list[Array], seconds: float, *, known: bool = False
) -> tuple[Any, ...]:
    """The last answer that a prover gave in time, or ("undecided", reason).

    `prover` names a module of `analysis` whose `answers(question)` yields ever fuller answers.
    `known` says that H is a Hessian map by construction.
    """
    deadline = time.monotonic() + seconds
    try:
        question = _question(geometry, points, deadline) | {"known": known}
    except UntraceableError as error:
        return "undecided", str(error)
    try:
        process = subprocess.run(
            [sys.executable, "-P", str(WORKER), prover, str(PATIENCE * seconds)],
            input=pickle.dumps(question),
            capture_output=True,
            timeout=max(deadline - time.monotonic(), 0.0),
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
        )
    except subprocess.TimeoutExpired as error:
        output = error.stdout or b""
        reason = f"SymPy reached no decision within the time limit of {seconds:g} s"
    else:
        last = process.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        output, reason = process.stdout, f"SymPy failed with {last.rstrip('.')}"
    answer, stream = ("undecided", reason), io.BytesIO(output)
    with suppress(EOFError, pickle.UnpicklingError):  # the last one may be cut short
        while True:
            answer = pickle.load(stream)
    return answer


def _question(geometry: Geometry, points: list[Array], deadline: float) -> dict[str, Any]:
    """All that the prover needs, as plain data. The algebra is left to it, under the time limit."""
    space, size = geometry.space, points[0].size
    if size > MAX_DIM:
        raise UntraceableError(f"it has more than {MAX_DIM} dimensions")
    if not space.frame(space.center).dim:
        raise UntraceableError("its domain is a single point")
    tape = Tape()
    symbols = np.array([tape.note("symbol", i) for i in range(size)])
    tracer = Tracer(tape, tape.constant, size=MAX_OPERATIONS, kinks=False, deadline=deadline)
    H = tracer.run(geometry.formula, symbols)
    if H.size != size**2:
        raise UntraceableError("its formula disagrees with its values")
    guess = tape.constant(0.0)
    with suppress(UntraceableError, ValueError):  # H alone will do
        guess = tracer.run(geometry.potential_formula, symbols).item()

    center = space.center
    frame = space.frame(center)
    basis, middle = np.array(list(frame)).T, center[frame.free]
    places = np.array([w[frame.free] for w in points])
    # Far enough away, a constant that is only rounding becomes a real defect of H.
    spread = np.where(np.ptp(places, axis=0) > 0, np.ptp(places, axis=0), np.abs(places[0]))
    return {
        "steps": tape.steps,
        "entries": [[entry.position for entry in row] for row in H.reshape(size, size)],
        "guess": guess.position,
        "rounding": tape.rounding,
        "reach": spread.tolist() if tape.computed else [math.inf] * frame.dim,
        "free": frame.free.tolist(),
        "basis": [_exact(row, np.abs(row)) for row in basis],
        "offset": _exact(center - basis @ middle, np.abs(center) + np.abs(basis) @ np.abs(middle)),
        "samples": [
            (place.tolist(), frame.reduce(geometry.dense(w)).tolist())
            for place, w in zip(places, points, strict=True)
        ],
        **_inequalities(space, deadline),
    }


def _exact(values: Array, sizes: Array) -> list[Fraction]:
    """The simple fractions of which a chart's numbers, each of about its size, are roundings."""
    fractions = [Fraction(value).limit_denominator(10**4) for value in values.tolist()]
    rounding, misses = 64 * EPS * sizes, np.abs(np.array(fractions, float) - values)
    # Fractions with the denominator q lie 1/q² apart, so one may be within rounding by chance.
    chance = rounding * np.array([fraction.denominator**2 for fraction in fractions])
    if np.any((misses > rounding) | ((misses > 0) & (chance > 1e-5))):
        raise UntraceableError("the equalities of its domain have no simple exact form")
    return fractions


def _inequalities(space: Space, deadline: float) -> dict[str, Any]:
    low, high, faces, radius, order = space.conditions()
    in_time = takewhile(lambda _: time.monotonic() < deadline, faces)
    lower, upper = (map(meant, np.broadcast_to(end, space.size).tolist()) for end in (low, high))
    return {
        "bounds": list(zip(lower, upper, strict=True)),
        "faces": [([*map(meant, row.tolist())], meant(float(b))) for row, b in in_time],
        "radius": radius and meant(radius),
        "order": order,
    }
