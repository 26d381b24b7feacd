"""−u″ = π² sin πx on [0, 1] by a JAX network: Gauss–Newton natural gradient, Adam and L-BFGS."""

import jax
import jax.numpy as jnp
import numpy as np
from scipy import optimize

import geomirror as gm

jax.config.update("jax_enable_x64", True)
rng = np.random.default_rng(0)
start = {"w": rng.normal(0, 2, 32), "b": rng.normal(0, 1, 32), "v": rng.normal(0, 0.1, 32)}
sites, grid = np.linspace(0, 1, 30), np.linspace(0, 1, 200)


def u(p, x):
    return x * (1 - x) * (jnp.tanh(p["w"] * x + p["b"]) @ p["v"])


def residuals(p):
    curvature = jax.vmap(jax.grad(jax.grad(u, 1), 1), (None, 0))(p, sites)
    return (curvature + np.pi**2 * np.sin(np.pi * sites)) / np.sqrt(len(sites))


def loss(p):
    return jnp.sum(residuals(p) ** 2) / 2


def error(p):
    return np.abs(jax.vmap(u, (None, 0))(p, grid) - np.sin(np.pi * grid)).max()


metric = gm.Damped(gm.PullbackMetric(residuals), 1e-10)
natural = gm.minimize(loss, start, metric, gm.NaturalGradient(), maxiter=100, tol=0)

x0, restore = gm.flatten(start)
both = jax.jit(jax.value_and_grad(lambda w: loss(restore(w))))
options = {"maxiter": 2000, "ftol": 0, "gtol": 0}
lbfgs = optimize.minimize(both, x0, jac=True, method="L-BFGS-B", options=options)

w, mean, square = x0, 0, 0
for k in range(1, 2001):
    g = np.asarray(both(w)[1])
    mean, square = 0.9 * mean + 0.1 * g, 0.999 * square + 0.001 * g**2
    w = w - 1e-2 * mean / (1 - 0.9**k) / (np.sqrt(square / (1 - 0.999**k)) + 1e-8)

print(f"Gauss–Newton {natural.nit:5} steps, error {error(natural.x):.0e}")
print(f"L-BFGS       {lbfgs.nit:5} steps, error {error(restore(lbfgs.x)):.0e}")
print(f"Adam         {k:5} steps, error {error(restore(w)):.0e}")
assert error(natural.x) < min(error(restore(lbfgs.x)), error(restore(w)))
