"""A million dimensions: a low-rank mirrorless step, and entropic mirror descent.

Usage: python benchmarks/large.py
"""

import tracemalloc
from functools import partial

import numpy as np

import geomirror as gm

from timing import duration, header, loosest, race, scipy_loop, table

DIM = 10**6
rng = np.random.default_rng(0)
curvatures = np.linspace(0.05, 1, DIM)


def peak(call):
    tracemalloc.start()
    call()
    size = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{size / 2**20:.0f} MiB"


def low_rank(eta=0.5, steps=10):
    """H = I + wwᵀ. Errors are in units of a typical coordinate, and taken at the last iterate."""
    x0 = 2 * rng.standard_normal(DIM) / np.sqrt(DIM)
    fun, jac = lambda w: w @ (curvatures * w) / 2, lambda w: curvatures * w
    sherman_morrison = lambda w, g: g - (w @ g) / (1 + w @ w) * w

    def peer(rtol, method, whole_step):
        scale = {"whole_step": whole_step, "size": DIM**-0.5, "keep_path": False}
        return scipy_loop(sherman_morrison, jac, x0, eta, steps, rtol, method, **scale) * DIM**0.5

    def ours(rtol):
        metric, method = gm.LowRankMetric(1.0, lambda w: w), gm.Mirrorless(eta, rtol=rtol)
        return gm.minimize(fun, x0, metric, method, jac=jac, maxiter=steps, tol=0).x * DIM**0.5

    reference = peer(1e-12, "DOP853", True)
    tuned = lambda run: partial(run, loosest(run, reference))
    mine = tuned(ours)
    for whole_step in (False, True):
        peers = [
            tuned(partial(peer, method=name, whole_step=whole_step)) for name in ("RK45", "DOP853")
        ]
        time, *others = race(mine, *peers, seconds=0)
        name = "`solve_ivp`" + " with `first_step=η`" * whole_step
        table(
            [
                f"{steps} low-rank steps",
                name,
                duration(time),
                duration(min(others)),
                f"{min(others) / time:.2f}×",
                peak(mine),
            ]
        )


def entropic(shape, eta, steps=100):
    """One simplex, or one in each row of a matrix."""
    center, x0 = rng.dirichlet(np.ones(shape[-1]), shape[:-1]), np.full(shape, 1 / shape[-1])
    scales = curvatures.reshape(shape)

    def both(x):
        offset = x - center
        gradient = scales * offset
        return np.vdot(gradient, offset) / 2, gradient

    def bare():
        x, logs, history = x0, np.log(x0), []
        for _ in range(steps):
            value, gradient = both(x)
            history.append(value)
            logs -= eta * gradient
            logs -= logs.max(axis=-1, keepdims=True)
            x = np.exp(logs)
            x /= x.sum(axis=-1, keepdims=True)
        return x

    def ours():
        metric, method = gm.Entropy(gm.Simplex(axis=-1)), gm.MirrorDescent(eta)
        return gm.minimize(both, x0, metric, method, jac=True, maxiter=steps, tol=0).x

    np.testing.assert_allclose(ours(), bare(), rtol=1e-10)
    time, other = race(ours, bare, seconds=5)
    table(
        [
            f"{steps} entropic steps" + f" on {shape[0]:,} simplices" * (len(shape) > 1),
            "a bare NumPy loop",
            duration(time),
            duration(other),
            f"{other / time:.2f}×",
            peak(ours),
        ]
    )


if __name__ == "__main__":
    header("work at d = 10⁶", "peer", "geomirror", "peer's time", "ratio", "our peak memory")
    entropic((DIM,), eta=1e4)
    entropic((10_000, 100), eta=1.0)
    low_rank()
