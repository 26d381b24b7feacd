"""A metric that is used twice answers the second time as a new one would."""

import autograd.numpy as np
import pytest
from numpy.testing import assert_allclose

import geomirror as gm


def weighted(p):
    first, second = p.values()
    return np.array([first, 3 * second])


@pytest.mark.parametrize(
    "metric",
    [gm.PullbackMetric(weighted), gm.HessianMetric(lambda p: np.sum(weighted(p) ** 2) / 2)],
    ids=["pullback", "potential"],
)
def test_a_function_gets_each_dict_in_its_own_order(metric):
    assert_allclose(metric.matrix({"a": 1.0, "b": 2.0}), np.diag([1, 9]))
    assert_allclose(metric.matrix({"b": 2.0, "a": 1.0}), np.diag([9, 1]))
