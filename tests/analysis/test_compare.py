import autograd.numpy as anp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import geomirror as gm

from zoo import CASES


@pytest.mark.parametrize("name", ["paraboloid", "entropy-simplex", "burg-orthant", "pnorm-3"])
def test_both_discretizations_have_order_one(name):
    case = CASES[name]
    orders = gm.compare(case.fun, case.x0, case.metric).orders
    assert (
        list(orders)
        == ["NaturalGradient", "Mirrorless", "MirrorDescent"][: 2 + case.metric.has_dual]
    )
    assert_allclose(list(orders.values()), 1, atol=0.03)


def test_errors_are_the_largest_distance_at_the_times_of_the_iterates():
    comparison = gm.compare(
        lambda w: w @ w / 2, [3, 4], gm.Euclidean(), steps=[0.3, 0.1], horizon=2
    )
    for eta, k, error in zip(
        [0.3, 0.1], [6, 20], comparison.errors["NaturalGradient"], strict=True
    ):
        k = np.arange(k + 1)
        assert_allclose(error, 5 * np.max(np.exp(-eta * k) - (1 - eta) ** k), rtol=1e-9)


@pytest.mark.parametrize("name", ["entropy-simplex", "burg-simplex", "potential"])
def test_mirror_descent_is_exact_on_a_linear_objective(name):
    case = CASES[name]
    comparison = gm.compare(lambda w: w[0] - 0.5 * w[1], case.x0, case.metric)
    assert comparison.errors["MirrorDescent"].max() < 1e-10
    assert comparison.exact == {"NaturalGradient": False, "Mirrorless": True, "MirrorDescent": True}
    assert np.isnan(comparison.orders["Mirrorless"])
    assert str(comparison).count("  exact") == 2


def test_natural_gradient_wins_where_the_two_terms_cancel():
    # The flow is ẋ = 2 − x. Here v = 1.5, G = v²/x and O = −2v/x.
    fun = lambda x: anp.sum(x - 2 * anp.log(x))
    comparison = gm.compare(fun, [0.5], gm.Entropy(gm.Orthant()))
    assert_allclose([*comparison.geometry_term, *comparison.objective_term], [4.5, -6], rtol=1e-9)
    assert np.all(comparison.errors["NaturalGradient"] < comparison.errors["MirrorDescent"] / 2)


@pytest.mark.parametrize("name", ["paraboloid", "tensor-simplex"])
def test_the_terms_predict_the_error_of_one_step(name):
    case, eta = CASES[name], 1e-3
    methods = [gm.NaturalGradient, lambda step: gm.Mirrorless(step, rtol=1e-13)]
    c = gm.compare(case.fun, case.x0, case.metric, steps=[eta], horizon=eta, methods=methods)
    missed = {name: (c.flow.x[-1] - runs[0].x) / (eta**2 / 2) for name, runs in c.results.items()}
    assert_allclose(missed["NaturalGradient"], c.geometry_term + c.objective_term, atol=1e-3)
    assert_allclose(missed["Mirrorless"], c.objective_term, atol=1e-3)


def test_a_failed_run_has_infinite_error_and_is_explained():
    comparison = gm.compare(
        lambda w: 9 * w[0], [0.5, 0.5], gm.Entropy(gm.Simplex()), steps=[1, 0.02, 0.01]
    )
    assert comparison.errors["NaturalGradient"][0] == np.inf
    assert_allclose(comparison.orders["NaturalGradient"], 1, atol=0.05)
    assert "leaves Simplex()" in str(comparison)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"steps": [2.0]}, "no longer than horizon"),
        ({"steps": [0.1, 0]}, "positive"),
        ({"steps": [1e-9]}, "limit"),
        ({"methods": [gm.Mirrorless(0.1)]}, "function of the step size"),
        ({"methods": [gm.Mirrorless, gm.Mirrorless]}, "twice"),
        ({"horizon": 5}, "no flow to compare with"),
    ],
)
def test_a_comparison_that_would_mean_nothing_is_refused(options, words):
    with pytest.raises(gm.GeomirrorError, match=words):
        gm.compare(lambda w: w[0], [2.0], gm.Euclidean(gm.Orthant()), **options)
