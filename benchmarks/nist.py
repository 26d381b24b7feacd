"""The default method under `PullbackMetric(residuals)` beside `least_squares`, on NIST's fits.

Usage: python benchmarks/nist.py FOLDER

FOLDER holds the 27 nonlinear regression files of NIST's Statistical Reference Datasets, each with
two starts. A run is right if it reports success and every parameter has four certified digits. All
solvers get the same residuals and the same Jacobian, compiled from the model's formula by SymPy.
The tuned peer has its tolerances at 1e-15 and no limit on its calls.
"""

import re
import sys
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import sympy
from scipy.optimize import least_squares

import geomirror as gm

from timing import duration, header, race, table


class Fit(NamedTuple):
    name: str
    residuals: Any
    jacobian: Any
    start: np.ndarray
    certified: np.ndarray


def read(path):
    """The two fits of one file."""
    text = path.read_text()
    left, right = re.search(
        r"^ *(log\[y\]|y) *=(.*?)\+ +e\s", text, re.MULTILINE | re.DOTALL
    ).groups()
    formula = " ".join(right.translate(str.maketrans("[]", "()")).replace("arctan", "atan").split())
    values = np.array(re.findall(r"b\d += +(\S+) +(\S+) +(\S+)", text), float)
    names, *rows = text.rpartition("Data:")[2].strip().splitlines()
    y, *columns = np.loadtxt(rows).T
    y = y if left == "y" else np.log(y)
    model, b = sympy.sympify(formula), sympy.symbols(f"b1:{len(values) + 1}")
    symbols = [*b, *sympy.symbols(names.split()[1:])]
    predict = sympy.lambdify(symbols, model)
    slopes = sympy.lambdify(symbols, [model.diff(each) for each in b], cse=True)
    residuals = lambda w: predict(*w, *columns) - y
    jacobian = lambda w: np.column_stack(np.broadcast_arrays(*slopes(*w, *columns)))
    return [
        Fit(f"{path.stem} {k + 1}", residuals, jacobian, values[:, k], values[:, 2]) for k in (0, 1)
    ]


def ours(fit, method=None, **options):
    metric = gm.PullbackMetric(fit.residuals, jac=fit.jacobian)
    fun = lambda w: (r := fit.residuals(w)) @ r / 2
    jac = lambda w: fit.residuals(w) @ fit.jacobian(w)
    return gm.minimize(fun, fit.start, metric, method, jac=jac, **options)


def is_right(fit, result):
    return result.success and np.allclose(result.x, fit.certified, rtol=1e-4, atol=0)


TUNED = {"ftol": 1e-15, "xtol": 1e-15, "gtol": 1e-15, "max_nfev": 10**5}
SOLVERS = {
    "geomirror, all defaults": ours,
    "`least_squares`": lambda fit: least_squares(fit.residuals, fit.start, fit.jacobian),
    "`least_squares`, tuned": lambda fit: least_squares(
        fit.residuals, fit.start, fit.jacobian, **TUNED
    ),
}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    fits = [fit for path in sorted(Path(sys.argv[1]).glob("*.dat")) for fit in read(path)]
    calls = [[lambda s=s, fit=fit: s(fit) for s in SOLVERS.values()] for fit in fits]
    times = np.array([race(*each, seconds=0) for each in calls])
    header(
        "solver", f"right, of {len(fits)}", "median gradients", "total time", "our time over its"
    )
    for (name, solver), own in zip(SOLVERS.items(), times.T, strict=True):
        results = list(map(solver, fits))
        right, median = sum(map(is_right, fits, results)), np.median([r.njev for r in results])
        total, middle = times[:, 0].sum() / own.sum(), np.median(times[:, 0] / own)
        ratios = f"{total:.1f}× in total, {middle:.1f}× in the median"
        table([name, right, f"{median:.0f}", duration(own.sum()), ratios])
