import numpy as np
import pytest
from numpy.testing import assert_allclose

import geomirror as gm


@pytest.mark.parametrize("unit", [1, 1e-15, 1e-30])
def test_errors_are_drawn_at_their_height_in_any_units(unit):
    errors = unit * np.array([1e-4, 1e-3, 1e-2])
    ax = gm.plot.errors({"some": ([1, 2, 4], errors), "none": ([1, 2, 4], [0, 0, 0])})
    assert_allclose(ax.lines[0].get_ydata(), errors)
    low, high = ax.get_ylim()
    assert ax.lines[1].get_ydata().max() < low < errors[0] < errors[-1] < high


def test_midpoint_runs_are_named_by_their_inner_methods():
    methods = [gm.Midpoint(kind(0.1)) for kind in (gm.NaturalGradient, gm.MirrorDescent)]
    runs = [gm.minimize(lambda w: w @ w, [1.0], gm.Euclidean(), m, maxiter=3) for m in methods]
    labels = gm.plot.convergence(runs).get_legend_handles_labels()[1]
    assert labels == ["Midpoint(NaturalGradient)", "Midpoint(MirrorDescent)"]


def test_a_stochastic_method_may_be_named_by_a_number():
    found = gm.compare_stochastic(
        lambda w, z: w - z,
        [1.0],
        gm.Euclidean(),
        sample=lambda rng: rng.normal(),
        population=lambda w: w,
        steps=[0.5],
        repeats=2,
        methods={0.5: gm.NaturalGradient},
    )
    assert found.plot().get_legend_handles_labels()[1] == ["0.5"]
