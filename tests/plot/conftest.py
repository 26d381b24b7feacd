import matplotlib.pyplot as plt
import numpy as np
import pytest

import geomirror as gm

TARGET = np.array([1.0, -2.0])


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="package")
def comparison():
    loss = lambda w: (w - TARGET) @ (w - TARGET)
    return gm.compare(loss, [3, 1], gm.Paraboloid(), steps=[0.1, 0.05, 0.025], horizon=0.5)


@pytest.fixture(scope="package")
def plots(comparison):
    """Every plot, as a function of its keywords."""
    method, fun = gm.AcceleratedMirrorDescent(0.1), lambda w: w @ w / 2
    c = gm.certify(fun, [1], gm.Euclidean(), method, minimizer=[0], maxiter=40)
    runs = [results[0] for results in comparison.results.values()]
    return {
        "convergence": lambda **keywords: gm.plot.convergence([c, c], **keywords),
        "lyapunov": lambda **keywords: gm.plot.lyapunov([c, c], **keywords),
        "energy": lambda **keywords: gm.plot.energy([c, c], **keywords),
        "paths": lambda **keywords: gm.plot.paths(runs, **keywords),
        "errors": lambda **keywords: gm.plot.errors(comparison, **keywords),
        "efficiency": lambda **keywords: gm.plot.efficiency(comparison, **keywords),
    }
