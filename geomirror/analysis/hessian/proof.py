"""Settling the condition exactly, from a trace of the user's function."""

import math
import os
import pickle
import subprocess
import sys
import time
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from geomirror.analysis.hessian import prover
from geomirror.analysis.hessian.report import HessianReport, Witness
from geomirror.arrays import Array, largest, precision
from geomirror.errors import require
from geomirror.metrics.base import Metric
from geomirror.numerics.tracing import Tracer, UntraceableError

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
            reason = "SymPy reduced dH[i,j]/dw[k] - dH[i,k]/dw[j] to 0 for all i, j and k."
            return HessianReport("hessian", proved=True, reason=reason)
        case ("hessian",):
            reason = "the formula meets the condition where it is smooth, so H may jump"
        case _:
            reason = answer[1]
    return replace(numerical, reason=f"{numerical.reason} Not proved: {reason}.")


def _question(metric: Metric, points: list[Array], deadline: float) -> tuple[Any, ...]:
    sympy = require("sympy", "symbolic")
    domain, shape = metric.domain, points[0].shape
    if points[0].size > MAX_DIM:
        raise UntraceableError(f"it has more than {MAX_DIM} dimensions")
    center = domain._center(shape)
    frame = domain._frame(center)
    basis = np.array(list(frame)).T.astype(int).astype(object)
    offset = np.rint(center.ravel() - frame.extend(center.ravel()[frame.free])).astype(int)

    roundings = [1e-12]

    def exact(value: float) -> Any:
        """The number that was meant: a third for 1/3, and √2 for np.sqrt(2)."""
        simple, square = Fraction(value).limit_denominator(10**6), Fraction(value) ** 2
        if float(simple) == value:
            return sympy.Rational(simple)
        if math.sqrt(square := square.limit_denominator(1000)) == abs(value) < 1000:
            return int(np.sign(value)) * sympy.sqrt(sympy.Rational(square))
        roundings.append(100 * precision(value))
        return sympy.Rational(repr(value))

    assumption = {"positive": True} if domain._nonnegative else {"real": True}
    # The formula is traced in all coordinates, and only then put on the domain's chart.
    symbols = np.array(sympy.symbols(f"w:{center.size}", **assumption), dtype=object)
    tracer = Tracer(sympy, exact, size=MAX_OPERATIONS, kinks=False, deadline=deadline)
    H = tracer.run(metric._formula, symbols.reshape(shape)).reshape(center.size, center.size)
    free = symbols[frame.free]
    if frame.dim < center.size:
        chart = dict(zip(symbols, offset.astype(object) + basis @ free, strict=True))
        H = np.vectorize(lambda entry: entry.xreplace(chart), otypes=[object])(basis.T @ H @ basis)
    samples = [
        ([exact(float(c)) for c in w.ravel()[frame.free]], frame.reduce(metric._dense(w)).tolist())
        for w in points
    ]
    return H.tolist(), list(free), samples, max(roundings)


def _ask(question: tuple[Any, ...], deadline: float) -> tuple[Any, ...]:
    process = subprocess.run(
        [sys.executable, "-P", prover.__file__],
        input=pickle.dumps(question),
        capture_output=True,
        timeout=max(deadline - time.monotonic(), 0.0),
        env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
    )
    if process.returncode:
        last = process.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        return "undecided", f"SymPy failed with {last}"
    return pickle.loads(process.stdout)
