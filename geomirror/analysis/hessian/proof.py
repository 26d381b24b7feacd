"""Settling the condition exactly, from a trace of the user's function."""

import math
import os
import pickle
import subprocess
import sys
import time
from dataclasses import replace
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np

from geomirror.analysis.hessian.report import HessianReport, Witness
from geomirror.analysis.hessian.tape import Tape, meant
from geomirror.arrays import Array, Shape, largest
from geomirror.domains import Ball, Domain, Polytope, PositiveDefinite, Simplex
from geomirror.metrics.base import Metric
from geomirror.numerics.tracing import Tracer, UntraceableError

PROVER = Path(__file__).with_name("prover.py")
MAX_DIM = 60
MAX_OPERATIONS = 200_000


def prove(
    metric: Metric, points: list[Array], numerical: HessianReport, seconds: float
) -> HessianReport:
    """The exact verdict, or else the numerical one with the reason that there is none.

    `points` are places at which H is a metric. A counterexample is looked for among them.
    """
    deadline = time.monotonic() + seconds
    if numerical.witness is not None:
        points = [numerical.witness.point, *points]
    try:
        answer = _ask(_question(metric, points, deadline), deadline)
    except UntraceableError as error:
        answer = "undecided", str(error)
    except subprocess.TimeoutExpired:
        answer = "undecided", f"SymPy reached no decision within the time limit of {seconds:g} s"

    match answer:
        case ("not_hessian", sample, indices, (first, second)):
            w = points[sample]
            size = largest(metric.matrix(w)) / (largest(w) or 1.0) + abs(first) + abs(second)
            witness = Witness(w, indices, (first, second))
            residual = abs(first - second) / size
            return HessianReport.refuted(witness, residual, metric.domain, proved=True)
        case ("hessian",) if numerical.witness is None:
            reason = (
                "SymPy reduced dH[i,j]/dw[k] - dH[i,k]/dw[j] to 0 for all i, j and k, and the "
                "formula is smooth inside the domain."
            )
            return HessianReport("hessian", proved=True, reason=reason)
        case ("hessian",):
            reason = "its formula meets the condition, but its computed values do not"
        case _:
            reason = answer[1]
    return replace(numerical, reason=f"{numerical.reason} Not proved: {reason}.")


def _question(metric: Metric, points: list[Array], deadline: float) -> dict[str, Any]:
    """All that the prover needs, as plain data. The algebra is left to it, under the time limit."""
    domain, shape, size = metric.domain, points[0].shape, points[0].size
    if size > MAX_DIM:
        raise UntraceableError(f"it has more than {MAX_DIM} dimensions")
    tape = Tape()
    symbols = np.array([tape.note("symbol", i) for i in range(size)]).reshape(shape)
    tracer = Tracer(tape, tape.constant, size=MAX_OPERATIONS, kinks=False, deadline=deadline)
    H = tracer.run(metric._formula, symbols)
    if H.size != size**2:
        raise UntraceableError("its formula disagrees with its values")

    center = domain._center(shape).ravel()
    frame = domain._frame(center.reshape(shape))
    places = np.array([w.ravel()[frame.free] for w in points])
    # Far enough away, a constant that is only rounding becomes a real defect of H.
    spread = np.where(np.ptp(places, axis=0) > 0, np.ptp(places, axis=0), np.abs(places[0]))
    return {
        "steps": tape.steps,
        "entries": [[entry.position for entry in row] for row in H.reshape(size, size)],
        "rounding": tape.rounding,
        "reach": spread.tolist() if tape.computed else [math.inf] * frame.dim,
        "free": frame.free.tolist(),
        "basis": np.array(list(frame)).T.astype(int).tolist(),
        "offset": np.rint(center - frame.extend(center[frame.free])).astype(int).tolist(),
        "samples": [
            (place.tolist(), frame.reduce(metric._dense(w)).tolist())
            for place, w in zip(places, points, strict=True)
        ],
        **_inequalities(domain, shape, deadline),
    }


def _inequalities(domain: Domain, shape: Shape, deadline: float) -> dict[str, Any]:
    """What is known to hold on the domain. Leaving something out can only cost a proof."""
    size = math.prod(shape)
    extent, faces = (-math.inf, math.inf), []
    if isinstance(domain, Polytope):  # its extent is known only to a solver's tolerance
        faces = [*zip(domain.A, domain.b, strict=True), *zip(*domain._faces(size), strict=True)]
    else:
        extent = domain._extent()
    if isinstance(domain, Simplex):
        faces = list(zip(*domain._faces(size), strict=True))
    in_time = takewhile(lambda _: time.monotonic() < deadline, faces)
    lower, upper = (map(meant, np.broadcast_to(end, shape).ravel().tolist()) for end in extent)
    return {
        "bounds": list(zip(lower, upper, strict=True)),
        "faces": [([*map(meant, row.tolist())], meant(float(b))) for row, b in in_time],
        "radius": meant(domain.radius) if isinstance(domain, Ball) else None,
        "order": shape[0] if isinstance(domain, PositiveDefinite) else None,
    }


def _ask(question: dict[str, Any], deadline: float) -> tuple[Any, ...]:
    process = subprocess.run(
        [sys.executable, "-P", str(PROVER)],
        input=pickle.dumps(question),
        capture_output=True,
        timeout=max(deadline - time.monotonic(), 0.0),
        env=os.environ
        | {"PYTHONPATH": os.pathsep.join([*filter(None, sys.path), str(PROVER.parent)])},
    )
    if process.returncode:
        last = process.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        return "undecided", f"SymPy failed with {last}"
    return pickle.loads(process.stdout)
