import numpy as np
import pytest
from numpy.testing import assert_allclose

import geomirror as gm

from zoo import inverse_weights, paraboloid


@pytest.mark.parametrize("dim", [2, 3, 30])
def test_the_witness_against_the_paraboloid_is_true(dim):
    report = gm.check_hessian(paraboloid, dim)
    w, (i, j, k) = report.witness.point, report.witness.indices
    derivative = lambda i, j, k: (i == k) * w[j] + (j == k) * w[i]  # of wᵢwⱼ by wₖ
    assert (report.verdict, bool(report), report.proved) == ("not_hessian", False, False)
    assert derivative(i, j, k) != derivative(i, k, j)
    assert_allclose(report.witness.derivatives, [derivative(i, j, k), derivative(i, k, j)], 1e-8)
    assert "this chart" in str(report)


def test_a_sampled_yes_says_what_was_sampled_and_what_would_have_shown():
    report = gm.check_hessian(gm.TensorMetric(inverse_weights, domain=gm.Simplex()), 3)
    assert (bool(report), report.proved, report.witness) == (True, False, None)
    assert report.residual < report.sensitivity < 1e-5
    assert all(words in report.reason for words in ("points", "loops", "Simplex()", "would have"))


def test_a_potential_or_one_dimension_is_a_proof():
    assert gm.check_hessian(gm.Entropy(gm.Simplex()), 3).proved
    assert gm.check_hessian(paraboloid, 1).proved


def test_points_are_checked_with_their_neighbourhoods():
    assert gm.check_hessian(paraboloid, points=[[0, 0]]).verdict == "not_hessian"


@pytest.mark.parametrize(
    ("metric", "options", "words"),
    [
        (paraboloid, {}, "dim="),
        (paraboloid, {"dim": 3, "points": [[1, 2]]}, "shape"),
        (lambda w: np.array([[2, 1], [0, 2]]), {"dim": 2}, "not symmetric"),
        (lambda w: -paraboloid(w), {"dim": 2}, "positive definite"),
        (lambda w: np.eye(3), {"dim": 2}, "shape"),
        (lambda w: np.nan * np.eye(2), {"dim": 2}, "not finite"),
    ],
)
def test_what_is_no_metric_gets_no_verdict(metric, options, words):
    with pytest.raises(gm.GeomirrorError, match=words):
        gm.check_hessian(metric, **options)
