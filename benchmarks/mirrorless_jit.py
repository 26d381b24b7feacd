"""2,000 mirrorless steps with `jit=True`, beside diffrax's Tsit5 in a jitted `lax.scan`.

Usage: python benchmarks/mirrorless_jit.py

The problem is that of mirrorless_dense.py. Both sides get the plain objective, differentiate it
themselves, and keep every iterate. diffrax tries the whole step first, solves by whichever of
LU and Cholesky is faster, and, except in one row, drops its error checks and its reverse mode.
A first call is timed in a new process, after `import geomirror` or `import diffrax`; ours
includes loading Numba and SymEngine, with Numba's disk cache filled.
"""

import subprocess
import sys
import time
from functools import partial

import numpy as np

import geomirror as gm

from timing import dense_problem, duration, header, loosest, race, scipy_loop, table

ETA, STEPS = 0.5, 2000


def ours(dim):
    curvatures, M, x0 = dense_problem(dim)
    metric = gm.TensorMetric(lambda w: M + np.outer(w, w))
    fun = lambda w: curvatures @ (w * w) / 2
    options = {"maxiter": STEPS, "tol": 0, "keep_path": True, "jit": True}
    return lambda rtol: gm.minimize(fun, x0, metric, gm.Mirrorless(ETA, rtol=rtol), **options).path[
        1:
    ]


def theirs(dim, cholesky, lean=True):
    import diffrax
    import jax
    import jax.numpy as jnp

    jax.config.update("jax_enable_x64", True)
    curvatures, M, x0 = dense_problem(dim)
    solve = partial(jax.scipy.linalg.solve, assume_a="pos") if cholesky else jnp.linalg.solve
    term = diffrax.ODETerm(lambda t, w, g: -solve(M + jnp.outer(w, w), g))
    gradient = jax.grad(lambda w: curvatures @ (w * w) / 2)

    @jax.jit
    def run(rtol):
        def step(w, _):
            control = diffrax.PIDController(rtol=rtol, atol=rtol / 100)
            options = {"stepsize_controller": control}
            if lean:
                options |= {"throw": False, "adjoint": diffrax.ForwardMode()}
            w = diffrax.diffeqsolve(
                term, diffrax.Tsit5(), 0, ETA, ETA, w, gradient(w), **options
            ).ys[0]
            return w, w

        return jax.lax.scan(step, jnp.asarray(x0), length=STEPS)[1]

    return lambda rtol: np.asarray(run(rtol))


def first_call(*arguments):
    command = [sys.executable, __file__, *map(str, arguments)]
    return min(float(subprocess.check_output(command)) for _ in range(2))


def measure(dim):
    curvatures, M, x0 = dense_problem(dim)
    solve = lambda w, g: np.linalg.solve(M + np.outer(w, w), g)
    reference = scipy_loop(solve, lambda w: curvatures * w, x0, ETA, STEPS, 1e-13, "DOP853")[1:]
    runs = [
        ours(dim),
        theirs(dim, False),
        theirs(dim, True),
        theirs(dim, False, False),
        theirs(dim, True, False),
    ]
    rtols = [loosest(run, reference) for run in runs]
    mine, *peers = race(*map(partial, runs, rtols))
    best = int(np.argmin(peers[:2]))
    cold = first_call("ours", dim, rtols[0]), first_call(best, dim, rtols[1 + best])
    rows = {
        "second": (mine, peers[best]),
        "second, diffrax's default options": (mine, min(peers[2:])),
        "first": cold,
    }
    for call, (a, b) in rows.items():
        table([dim, call, duration(a), duration(b), f"{b / a:.1f}×"])


if __name__ == "__main__" and len(sys.argv) > 1:
    side, dim, rtol = sys.argv[1:]
    run = ours(int(dim)) if side == "ours" else theirs(int(dim), int(side))
    start = time.perf_counter()
    run(float(rtol))
    print(time.perf_counter() - start)
elif __name__ == "__main__":
    header("d", "call", "geomirror", "diffrax", "ratio")
    for dim in (2, 10):
        measure(dim)
