import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose

import geomirror as gm

fun = lambda w: w @ w / 2 + 3


def test_convergence_draws_each_gap_under_its_method():
    methods = [gm.MirrorDescent(0.5), gm.MirrorDescent(0.1), gm.Nesterov(0.1)]
    results = [gm.minimize(fun, [1], gm.Euclidean(), method, maxiter=5) for method in methods]
    ax = plt.subplots()[1]
    assert gm.plot.convergence(results, minimum=3, ax=ax) is ax
    assert [line.get_label() for line in ax.lines] == [
        "MirrorDescent 1",
        "MirrorDescent 2",
        "Nesterov",
    ]
    assert_allclose(ax.lines[0].get_ydata(), 0.25 ** np.arange(1, 6) / 2)


def test_a_certificate_is_drawn_with_its_bound_and_its_functions():
    c = gm.certify(
        fun, [1], gm.Euclidean(), gm.AcceleratedMirrorDescent(0.1), minimizer=[0], maxiter=5
    )
    assert_allclose(
        [line.get_ydata() for line in gm.plot.convergence(c).lines], [c.bound[1:], c.gaps[1:]]
    )
    assert_allclose(gm.plot.lyapunov({"mine": c}).lines[0].get_ydata(), c.lyapunov[1:])
    assert_allclose(gm.plot.energy([c]).lines[0].get_ydata(), c.energy[1:] - 3)


def test_a_path_on_the_simplex_is_drawn_in_the_triangle():
    flow = gm.gradient_flow(
        lambda w: -w[2], [0.5, 0.5 - 1e-9, 1e-9], gm.Entropy(gm.Simplex()), [0, 99]
    )
    assert_allclose(
        gm.plot.paths(flow).lines[0].get_xydata(), [[0.5, 0], [0.5, 0.75**0.5]], atol=1e-8
    )


def test_a_result_without_its_path_is_refused():
    with pytest.raises(gm.ArgumentError, match="keep_path"):
        gm.plot.paths(gm.minimize(fun, [1, 2], gm.Euclidean()))
