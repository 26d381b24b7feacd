"""One damped Gauss–Newton step at d = 100,000 and m = 200, beside a hand-written JAX step.

Usage: python benchmarks/gauss_newton.py

The model is a network with one hidden layer of 1,000. The peer is one jitted function that forms J
and solves with the m × m Gram matrix. Both are timed warm. The second table is the time of one H
with two parameters, by autograd, as the residuals grow a hundredfold.
"""

import tracemalloc

import autograd.numpy as anp
import jax
import jax.numpy as jnp
import numpy as np

import geomirror as gm

from timing import duration, header, race, table

jax.config.update("jax_enable_x64", True)
rng = np.random.default_rng(0)
DAMPING = 1e-3


def network(m=200, inputs=98, width=1000):
    X, y = jnp.array(rng.normal(size=(m, inputs))), jnp.array(rng.normal(size=m))
    start = {"W": rng.normal(size=(inputs, width)) / 10, "b": np.zeros(width)}
    start["v"] = rng.normal(size=width) / 30
    residuals = lambda p: jnp.tanh(X @ p["W"] + p["b"]) @ p["v"] - y
    w, restore = gm.flatten(start)

    @jax.jit
    def by_hand(w):
        flat = lambda w: residuals(restore(w))
        J = jax.jacrev(flat)(w)
        gram = J @ J.T + DAMPING * jnp.eye(m)
        return w - jax.scipy.linalg.solve(gram, flat(w), assume_a="pos") @ J

    gradient = jax.jit(jax.grad(lambda p: jnp.sum(residuals(p) ** 2) / 2))
    metric = gm.Damped(gm.PullbackMetric(residuals), DAMPING)
    stepper = gm.Stepper(metric, gm.NaturalGradient(1.0), start)
    ours = lambda: stepper.update(gradient(stepper.x))
    np.testing.assert_allclose(gm.flatten(ours())[0], by_hand(w), atol=1e-8)
    mine, theirs = race(ours, lambda: by_hand(w).block_until_ready(), seconds=4)
    tracemalloc.start()
    ours()
    peak = f"{tracemalloc.get_traced_memory()[1] / 2**20:.0f} MiB"
    tracemalloc.stop()
    header("d", "m", "geomirror", "by hand", "our time over its", "J", "our arrays beside J")
    size = f"{8 * m * w.size / 2**20:.0f} MiB"
    table([f"{w.size:,}", m, duration(mine), duration(theirs), f"{mine / theirs:.2f}×", size, peak])


def many_residuals():
    def matrix(count):
        t = np.linspace(0.1, 4, count)
        metric = gm.PullbackMetric(lambda b: b[0] * (1 - anp.exp(-b[1] * t)))
        return lambda: metric.matrix([1.0, 1.0])

    few, many = race(matrix(20), matrix(2000))
    header("one H, 20 residuals", "2,000 residuals", "ratio")
    table([duration(few), duration(many), f"{many / few:.1f}×"])


if __name__ == "__main__":
    network()
    many_residuals()
