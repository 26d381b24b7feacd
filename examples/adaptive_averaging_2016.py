"""The experiments of Krichene, Bayen and Bartlett, "Adaptive Averaging in Accelerated Descent
Dynamics": four objectives on the 3-simplex, each method at its theorem's step limit.
"""

import matplotlib.pyplot as plt
import numpy as np

import geomirror as gm
from geomirror import problems

X0, CENTER = np.array([0.1, 0.1, 0.8]), np.array([0.5, 0.3, 0.2])
STEPS, EPS = 1000, 1.0
R = gm.SmoothedEntropy(EPS)

# The last two have no smoothness constant of use, so a local one stands in.
CASES = {
    "Strongly convex": (problems.Quadratic([[2, 1, 0], [1, 3, 1], [0, 1, 1]], CENTER), 6),
    "Weakly convex": (problems.Quadratic(np.outer([1, 2, -1], [1, 2, -1]), CENTER), 8),
    "Linear": (problems.Linear([0.0, 1.0, 2.0]), 1),
    "KL divergence": (problems.KLDivergence(CENTER), 50),
}

figure, rows = plt.subplots(4, 4, figsize=(15, 13), layout="constrained")
for (title, (problem, smoothness)), axes in zip(CASES.items(), rows, strict=True):
    s = EPS / (1 + 3 * EPS) / (2 * smoothness)
    methods = {
        "accelerated": gm.AcceleratedMirrorDescent(s, regularizer=R),
        "adaptive averaging": gm.AdaptiveAveraging(s / 18, regularizer=R),
        "gradient restart": gm.AcceleratedMirrorDescent(s, regularizer=R, restart="gradient"),
        "speed restart": gm.AcceleratedMirrorDescent(s, regularizer=R, restart="speed"),
    }
    results, certificates = {}, {}
    print(
        f"\n{title}: steps until the gap stays below 1e-10; rises of Lyapunov function and energy"
    )
    for name, method in methods.items():
        arguments = problem.fun, X0, problem.metric, method
        options = {"jac": problem.jac, "maxiter": STEPS}
        results[name] = gm.minimize(*arguments, tol=0, keep_path=True, **options)
        certificates[name] = c = gm.certify(*arguments, minimizer=problem.minimizer, **options)
        needed = np.flatnonzero(c.gaps > 1e-10)[-1] + 1
        rises = [np.sum(np.diff(values[1:]) > 1e-13) for values in (c.lyapunov, c.energy)]
        print(f"  {name:>18}: {needed if needed <= STEPS else 'more':>5} {rises[0]:5} {rises[1]:5}")
    gm.plot.convergence(results, minimum=problem.minimum, ax=axes[0]).set_title(title)
    gm.plot.paths(results, fun=problem.fun, ax=axes[1])
    gm.plot.energy(certificates, ax=axes[2])
    gm.plot.lyapunov(certificates, ax=axes[3])
    for ax in axes[1:]:
        ax.get_legend().remove()
figure.savefig("adaptive_averaging_2016.png", dpi=75)
plt.close("all")
