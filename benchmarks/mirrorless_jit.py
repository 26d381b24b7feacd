"""2,000 mirrorless steps with `jit=True`, beside diffrax's Tsit5 in a jitted `lax.scan`.

Usage: python benchmarks/mirrorless_jit.py [--warm]

The problem is that of mirrorless_dense.py. Both sides get the plain objective, differentiate it
themselves, and keep every iterate. diffrax tries the whole step first, and gets the fastest
of four settings: LU or Cholesky, with or without its error checks and its reverse mode.
A first call is timed in a new process, after `import geomirror` or `import diffrax`; ours
includes loading Numba and SymEngine, with Numba's disk cache filled. `--warm` skips those.

The second table has fixed steps of each method in 10 dimensions, beside the same run in NumPy
with its gradient given.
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


def measure(dim, warm):
    curvatures, M, x0 = dense_problem(dim)
    solve = lambda w, g: np.linalg.solve(M + np.outer(w, w), g)
    reference = scipy_loop(solve, lambda w: curvatures * w, x0, ETA, STEPS, 1e-13, "DOP853")[1:]
    settings = list(product((0, 1), repeat=2))
    runs = [ours(dim), *(theirs(dim, *setting) for setting in settings)]
    rtols = [loosest(run, reference) for run in runs]
    mine, *peers = race(*map(partial, runs, rtols))
    best = int(np.argmin(peers))
    times = {"second": (mine, peers[best])}
    if not warm:
        times["first"] = (
            first_call(dim, rtols[0]),
            first_call(dim, rtols[1 + best], *settings[best]),
        )
    for call, (a, b) in times.items():
        table([dim, call, duration(a), duration(b), f"{b / a:.1f}×"])


def beside_numpy(dim=10):
    curvatures, M, _ = dense_problem(dim)
    x0, center = np.full(dim, 1 / dim), np.linspace(0.5, 1.5, dim) / dim
    fun, jac = lambda w: curvatures @ (w - center) ** 2 / 2, lambda w: curvatures * (w - center)
    metrics = {
        "M + wwᵀ": gm.TensorMetric(lambda w: M + np.outer(w, w)),
        "entropy, orthant": gm.Entropy(gm.Orthant()),
        "entropy, simplex": gm.Entropy(gm.Simplex()),
    }
    methods = gm.NaturalGradient, gm.MirrorDescent, gm.Mirrorless
    for (name, metric), method in product(metrics.items(), methods):
        if method is gm.MirrorDescent and not metric.has_dual:
            continue
        options = {"jac": jac, "maxiter": STEPS, "tol": 0, "keep_path": True}
        run = partial(gm.minimize, fun, x0, metric, method(ETA), **options)
        gap = np.abs(run(jit=True).path - run().path).max()
        a, b = race(partial(run, jit=True), run, seconds=0.5)
        table([method.__name__, name, duration(a), duration(b), f"{b / a:.0f}×", f"{gap:.0e}"])


if __name__ == "__main__" and len(sys.argv) > 2:
    dim, rtol, *setting = sys.argv[1:]
    run = theirs(int(dim), *map(int, setting)) if setting else ours(int(dim))
    start = time.perf_counter()
    run(float(rtol))
    print(time.perf_counter() - start)
elif __name__ == "__main__":
    header("d", "call", "geomirror", "diffrax", "ratio")
    for dim in (2, 10, 30):
        measure(dim, "--warm" in sys.argv)
    header("method", "metric", "jit=True", "NumPy", "ratio", "largest difference")
    beside_numpy()
