"""2,000 mirrorless steps with `jit=True`, beside diffrax's Tsit5 in a jitted `lax.scan`.

Usage: python benchmarks/mirrorless_jit.py

The problem is that of mirrorless_dense.py. Both sides get the plain objective, differentiate it
themselves, and keep every iterate. diffrax tries the whole step first, and gets the fastest
of four settings: LU or Cholesky, with or without its error checks and its reverse mode.
A first call is timed in a new process, after `import geomirror` or `import diffrax`; ours
includes loading Numba and SymEngine, with Numba's disk cache filled.
"""

import subprocess
import sys
import time
from functools import partial
from itertools import product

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


def theirs(dim, cholesky, lean):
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
    settings = list(product((0, 1), repeat=2))
    runs = [ours(dim), *(theirs(dim, *setting) for setting in settings)]
    rtols = [loosest(run, reference) for run in runs]
    mine, *peers = race(*map(partial, runs, rtols))
    best = int(np.argmin(peers))
    cold = first_call(dim, rtols[0]), first_call(dim, rtols[1 + best], *settings[best])
    for call, (a, b) in (("second", (mine, peers[best])), ("first", cold)):
        table([dim, call, duration(a), duration(b), f"{b / a:.1f}×"])


if __name__ == "__main__" and len(sys.argv) > 1:
    dim, rtol, *setting = sys.argv[1:]
    run = theirs(int(dim), *map(int, setting)) if setting else ours(int(dim))
    start = time.perf_counter()
    run(float(rtol))
    print(time.perf_counter() - start)
elif __name__ == "__main__":
    header("d", "call", "geomirror", "diffrax", "ratio")
    for dim in (2, 10):
        measure(dim)
