"""The experiments of Krichene, Bayen and Bartlett, "Accelerated Mirror Descent in Continuous and
Discrete Time", and of their slides, at the theorem's step limit. It saves three figures.
"""

import matplotlib.pyplot as plt
import numpy as np

import geomirror as gm
from geomirror import problems

EPS = 1.0
RULES = {"accelerated": None, "gradient restart": "gradient", "speed restart": "speed"}


def limit(problem):
    return EPS / (1 + len(problem.x0) * EPS) / (2 * problem.smoothness)


def accelerated(s, **settings):
    return gm.AcceleratedMirrorDescent(s, regularizer=gm.SmoothedEntropy(EPS), **settings)


def lineup(s):
    return {"mirror descent": gm.MirrorDescent(s)} | {
        name: accelerated(s, restart=rule) for name, rule in RULES.items()
    }


def draw(title, problem, methods, steps, ax, x0=None):
    """Run the methods, plot and print their gaps, and return their results."""
    x0 = problem.x0 if x0 is None else x0
    arguments = problem.fun, x0, problem.metric
    options = {"jac": problem.jac, "maxiter": steps, "tol": 0, "keep_path": len(x0) == 3}
    results = {name: gm.minimize(*arguments, method, **options) for name, method in methods.items()}
    minimum = problem.minimum
    if minimum is None:
        minimum = gm.minimize(*arguments, jac=problem.jac, tol=1e-13, maxiter=5000).fun
    gm.plot.convergence(results, minimum=minimum, ax=ax).set_title(title)
    print(f"\n{title}: the largest gap over the last tenth of {steps // 10} and of {steps} steps")
    for name, result in results.items():
        early, late = (
            result.history[k * 9 // 10 : k].max() - minimum for k in (steps // 10, steps)
        )
        rises = np.diff((np.diff(result.history) > 1e-15).astype(int)).clip(0).sum()
        print(f"  {name:>24}: {early:8.1e} {late:8.1e}   {rises} rises")
    return results


def scheme_8(problem, s, steps, r=3):
    """The gaps and the energies E of the paper's first scheme, which has no step for x̃."""
    # At k = 0 nothing moves, so the dual steps ks/r begin at k = 1.
    dual = gm.Stepper(problem.metric, gm.DualAveraging(lambda k: (k + 1) * s / r), problem.x0)
    x, states = problem.x0, [(problem.x0, problem.x0)] * 2
    for k in range(1, steps):
        x = (r * dual.x + k * x) / (r + k)
        states.append((x, dual.update(problem.jac(x))))
    gaps = np.array([problem.fun(x) - problem.minimum for x, _ in states])
    divergences = np.array([problem.metric.divergence(problem.minimizer, z) for _, z in states])
    return gaps, np.arange(steps + 1) ** 2 * s / r * gaps + r * divergences


figure, axes = plt.subplots(1, 3, figsize=(14, 4.2), layout="constrained")
quadratic = problems.Quadratic.random(100, rank=10)
cases = {"Rank-10 quadratic": quadratic, "Log-sum-exp": problems.LogSumExp.random(100)}
for (title, problem), ax in zip(cases.items(), axes, strict=False):
    own_step = {"mirror descent, step 1/L": gm.MirrorDescent(1 / problem.smoothness)}
    draw(title, problem, lineup(limit(problem)) | own_step, 10_000, ax)
by_r = {f"r = {r}": accelerated(limit(quadratic), r=r) for r in (3, 10, 30, 90)}
draw("The effect of r", quadratic, by_r, 10_000, axes[2])
figure.savefig("accelerated_2015.png", dpi=90)

figure, axes = plt.subplots(2, 2, figsize=(10, 8), layout="constrained")
on_edge = problems.Quadratic(np.eye(3), [0.7, 0.5, -0.2])
on_edge.minimizer = np.array([0.6, 0.4, 0.0])
cases = {
    "Minimizer on the boundary": (on_edge, limit(on_edge)),
    "The norm, with its kink": (problems.Norm([0.5, 0.3, 0.2]), 1e-3),
}
for (title, (problem, s)), (left, right) in zip(cases.items(), axes, strict=True):
    results = draw(title, problem, lineup(s), 2000, left, x0=np.array([0.1, 0.1, 0.8]))
    gm.plot.paths(results, fun=problem.fun, ax=right)
figure.savefig("accelerated_slides.png", dpi=90)

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
bowl = problems.Quadratic([[2, 1, 0], [1, 3, 1], [0, 1, 1]], [0.5, 0.3, 0.2])
s, steps = limit(bowl), 300
known = {"minimizer": bowl.minimizer, "jac": bowl.jac, "maxiter": steps}
proved = gm.certify(bowl.fun, bowl.x0, bowl.metric, accelerated(s), **known)
runs = {"Algorithm 1": (proved.gaps, proved.lyapunov), "scheme (8)": scheme_8(bowl, s, steps)}
print(f"\nThe unmodified scheme: the largest gap over the last tenth of {steps} steps")
for name, (gaps, energies) in runs.items():
    rises = np.sum(np.diff(energies[1:]) > 1e-13)
    print(f"  {name:>24}: {gaps[-steps // 10 :].max():8.1e}   {rises} steps raise the energy")
gm.plot.convergence({name: run[0] for name, run in runs.items()}, minimum=0, ax=left)
gm.plot.convergence({name: run[1] for name, run in runs.items()}, minimum=0, ax=right)
right.set_ylabel("Lyapunov function")
figure.savefig("accelerated_scheme_8.png", dpi=90)
plt.close("all")
