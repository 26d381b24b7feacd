"""What the benchmarks share: the clock, the test problem and the table."""

import time

import numpy as np
from scipy.integrate import solve_ivp

ACCURACY = 1e-7
TOLERANCES = 10.0 ** -np.arange(3, 12, 0.5)


def race(*calls, seconds=2.0, rounds=3):
    """The best time of each call. They take turns, so that all meet the same machine."""
    best, started = [np.inf] * len(calls), time.perf_counter()
    while rounds > 0 or time.perf_counter() - started < seconds:
        for index, call in enumerate(calls):
            start = time.perf_counter()
            call()
            best[index] = min(best[index], time.perf_counter() - start)
        rounds -= 1
    return best


def loosest(run, reference):
    """The loosest tolerance at which every iterate of `run(rtol)` is within ACCURACY."""
    for rtol in TOLERANCES:
        if np.abs(run(rtol) - reference).max() <= ACCURACY:
            return rtol
    raise RuntimeError("no tolerance reaches the accuracy")


def dense_problem(dim):
    """A diagonal quadratic with condition number 20, and M for H = M + wwᵀ."""
    rng = np.random.default_rng(dim)
    root = rng.standard_normal((dim, dim))
    M = root @ root.T / dim + np.eye(dim)
    return np.linspace(0.05, 1, dim), M, rng.standard_normal(dim)


def scipy_loop(
    solve, jac, x0, eta, steps, rtol, method="RK45", *, whole_step=False, size=1.0, keep_path=True
):
    """Mirrorless mirror descent as one would write it with `solve_ivp`."""
    field = lambda t, w, g: solve(w, g)
    options = {"rtol": rtol, "atol": rtol * size / 100, "first_step": eta if whole_step else None}
    w, path = x0, [x0]
    for _ in range(steps):
        w = solve_ivp(field, (0, eta), w, method, args=(-jac(w),), **options).y[:, -1].copy()
        if keep_path:
            path.append(w)
    return np.array(path) if keep_path else w


def table(*rows):
    """Print rows of a Markdown table."""
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)


def header(*names):
    """Print the head of a Markdown table."""
    print()
    table(names, ["---"] * len(names))


def duration(seconds):
    """A time in a readable unit."""
    unit, factor = next(
        (u, f) for u, f in (("s", 1), ("ms", 1e3), ("µs", 1e6)) if seconds * f >= 1 or f == 1e6
    )
    return f"{seconds * factor:.3g} {unit}"
