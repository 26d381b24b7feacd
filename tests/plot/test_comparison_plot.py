import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose

import geomirror as gm

bowl = lambda w: (w - 0.3) @ (w - 0.3)


@pytest.mark.parametrize(
    ("metric", "x0", "panels"),
    [
        (gm.Paraboloid(), [3, 1], 2),
        (gm.Entropy(gm.Simplex()), [0.1, 0.1, 0.8], 2),
        (gm.Entropy(gm.Orthant()), [0.01, 2], 2),
        (gm.Paraboloid(), [3, 1, 2], 1),
    ],
)
def test_the_picture_shows_the_errors_and_the_paths_where_they_fit(metric, x0, panels):
    comparison = gm.compare(bowl, x0, metric, steps=[0.05, 0.1])
    axes = comparison.plot().figure.axes
    assert len(axes) == panels
    assert_allclose(
        axes[-1].lines[0].get_xydata().T, [[0.05, 0.1], comparison.errors["NaturalGradient"]]
    )
    if panels == 2:
        assert len(axes[0].lines) == len(comparison.errors) + 1
        assert len(axes[0].patches) > 10
        assert axes[0].collections


def test_the_ellipses_are_balls_of_the_metric():
    A = np.array([[4.0, 1.0], [1.0, 1.0]])
    result = gm.minimize(bowl, [3, 1], gm.Mahalanobis(A), keep_path=True)
    outline = gm.plot.paths(result, metric=gm.Mahalanobis(A)).patches[0].get_xy()[:59]
    outline = outline - outline.mean(axis=0)
    lengths = np.einsum("ni,ij,nj->n", outline, A, outline)
    assert_allclose(lengths, lengths[0], rtol=1e-9)


def test_a_plot_draws_on_the_axes_it_is_given():
    comparison = gm.compare(bowl, [3, 1], gm.Paraboloid(), steps=[0.1])
    figure, (left, right, alone) = plt.subplots(1, 3)
    assert comparison.plot(ax=(left, right)) is left
    assert comparison.plot(ax=alone) is alone
    assert all(ax.lines for ax in figure.axes)
    assert plt.get_fignums() == [figure.number]
