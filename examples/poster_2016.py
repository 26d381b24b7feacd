"""What the poster of "Adaptive Averaging in Accelerated Descent Dynamics" adds to the paper:
the accelerated replicator's vector field, and adaptive averaging for cubic Newton.
"""

import math

import matplotlib.pyplot as plt
import numpy as np

import geomirror as gm
from geomirror import problems

CORNERS = np.array([[0, 0], [1, 0], [0.5, math.sqrt(3) / 2]])  # where gm.plot.paths puts them
STEPS = 300

# The field that drives Ž is X ↦ −∇²ψ*(Z)∇f(X) = −H(Ž)⁻¹∇f(X), and it changes as Z moves.
bowl = problems.Quadratic(np.eye(3), [0.5, 0.3, 0.2])
times = np.linspace(0, 8, 161)
flow = gm.accelerated_flow(bowl.fun, [0.02, 0.28, 0.7], bowl.metric, times, jac=bowl.jac)
grid = (np.array([(i, j, 9 - i - j) for i in range(10) for j in range(10 - i)]) + 1) / 12
figure, axes = plt.subplots(1, 2, figsize=(10, 4.8), layout="constrained")
for now, ax in zip((50, 120), axes, strict=True):
    x, z = flow.x[: now + 1], flow.z[: now + 1]
    gm.plot.paths({"X": x, "Ž": z}, fun=bowl.fun, ax=ax, marker="").set_title(f"t = {times[now]:g}")
    field = np.array([-bowl.metric.solve(z[-1], bowl.jac(point)) for point in grid])
    ax.quiver(*(grid @ CORNERS).T, *(field @ CORNERS).T, color="0.4", scale=4, scale_units="xy")
    ax.plot(*(np.array([x[-1], z[-1]]) @ CORNERS).T, "ko", zorder=4)
figure.savefig("poster_field.png", dpi=90)

figure, axes = plt.subplots(1, 3, figsize=(14, 4.2), layout="constrained")
print("Logistic regression: steps until the gap stays below 1e-10")
for dim, ax in zip((2, 5, 10), axes, strict=True):
    problem = problems.LogisticRegression.random(dim)
    arguments = problem.fun, problem.x0, problem.metric
    best = gm.minimize(*arguments, jac=problem.jac, tol=1e-12, maxiter=200)
    # The third derivative of log(1 + eᵘ) is at most 1/√108.
    longest_row = np.linalg.norm(problem.X, axis=1).max()
    lipschitz = longest_row * np.linalg.norm(problem.X, 2) ** 2 / math.sqrt(108)
    certificates = {}
    for beta_max in (3, 6, math.inf):
        method = gm.AcceleratedCubicNewton(lipschitz, beta_max=beta_max, hess=problem.fisher)
        c = gm.certify(*arguments, method, minimizer=best.x, jac=problem.jac, maxiter=STEPS)
        certificates[f"beta_max = {beta_max}"] = c
        needed = np.flatnonzero(c.gaps > 1e-10)[-1] + 1
        rises = np.sum(np.diff(c.lyapunov[1:]) > 1e-6 * c.lyapunov[0])
        print(
            f"  d = {dim:2}, beta_max = {beta_max:3}: {needed if needed <= STEPS else 'more':>5}; "
            f"within the bound: {c.holds}; {rises} rises of the Lyapunov function"
        )
    print(f"  d = {dim:2}, the default method: {np.sum(best.history > best.fun + 1e-10)}")
    gm.plot.convergence(certificates, ax=ax).set_title(f"Logistic regression, d = {dim}")
figure.savefig("poster_cubic_newton.png", dpi=90)
plt.close("all")
