import pickle

import autograd.numpy as anp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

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


@pytest.mark.slow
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


def bowl(c, **options):
    fun, jac = lambda w: c * np.sum((w - [1, -2]) ** 2), lambda w: 2 * c * (w - [1, -2])
    return gm.compare(fun, [3, 1], gm.Paraboloid(), jac=jac, **options)


@pytest.mark.parametrize("c", [1e-4, 1e-5])
def test_a_slow_flow_shows_the_error_of_the_method_and_not_of_its_integrator(c):
    w = np.array([3.0, 1.0])
    H = np.eye(2) + np.outer(w, w)
    missed = 4 * c**2 * np.linalg.solve(H, np.linalg.solve(H, w - [1, -2]))
    comparison = bowl(c)
    assert_allclose(
        comparison.errors["Mirrorless"], comparison.steps / 2 * np.linalg.norm(missed), rtol=0.01
    )
    assert_allclose(list(comparison.orders.values()), 1, atol=0.03)
    assert not any(comparison.exact.values())


@pytest.mark.parametrize("c", [1e-3, 1e-12])
def test_only_mirrorless_is_exact_on_a_gentle_slope(c):
    comparison = gm.compare(lambda w: c * (w[0] - w[1]), [3, 1], gm.Paraboloid(), steps=[0.1, 0.05])
    assert comparison.exact == {"NaturalGradient": False, "Mirrorless": True}


def test_errors_below_rounding_are_not_called_exact():
    comparison = bowl(1e-10)
    assert not any(comparison.exact.values())
    assert np.isnan(list(comparison.orders.values())).all()
    assert len(comparison.notes) == 2
    assert all("rounding" in note and note in str(comparison) for note in comparison.notes)


def test_a_loose_integrator_is_named():
    comparison = bowl(1e-4, methods={"loose": lambda eta: gm.Mirrorless(eta, rtol=1e-4)})
    assert np.isnan(comparison.orders["loose"])
    assert "Lower its rtol" in comparison.notes[0]


@pytest.mark.parametrize("slope", [0, 1e6])
def test_a_large_coordinate_does_not_hide_the_error_of_a_small_one(slope):
    fun, jac = lambda w: slope * w[0] + w[1] ** 2 / 2, lambda w: [slope, w[1]]
    comparison = gm.compare(fun, [1e6, 1e-6], gm.Euclidean(), jac=jac)
    assert not any(comparison.exact.values())
    assert_allclose(list(comparison.orders.values()), 1, atol=0.03)


def diagonal(h, x0, **options):
    h = np.array(h)
    options |= {"jac": lambda w: h * w, "methods": [gm.NaturalGradient]}
    return gm.compare(lambda w: h @ w**2 / 2, x0, gm.Euclidean(), **options)


@pytest.mark.parametrize("x0", [[1, 1], [1, 1e-9]])
def test_default_steps_are_stable_on_a_stiff_flow(x0):
    comparison = diagonal([1, 1000], x0, horizon=0.25)
    assert comparison.steps[0] <= 1e-3
    assert_allclose(comparison.orders["NaturalGradient"], 1, atol=0.1)


def test_default_steps_are_stable_where_the_flow_only_becomes_stiff():
    fun = lambda w: 500 * np.maximum(w[0] - 0.1, 0) ** 3 * 40 / 3 - w[0]
    jac = lambda w: 20_000 * np.maximum(w - 0.1, 0) ** 2 - 1
    c = gm.compare(fun, [0], gm.Euclidean(), jac=jac, horizon=0.5, methods=[gm.NaturalGradient])
    assert c.steps[0] * 2 * np.sqrt(20_000) <= 1  # the curvature at the minimizer
    assert_allclose(c.orders["NaturalGradient"], 1, atol=0.1)


def test_no_order_is_fitted_through_runs_that_diverge():
    comparison = diagonal([1, 1000], [1, 1], horizon=0.1, steps=0.1 / 2.0 ** np.arange(4, 9))
    assert np.isnan(comparison.orders["NaturalGradient"])
    assert "strays" in comparison.notes[0] and "along a line" in comparison.notes[1]


def test_a_flow_too_stiff_for_default_steps_says_so():
    comparison = diagonal([1, 1e7], [1, 1])
    assert np.isnan(comparison.orders["NaturalGradient"])
    assert "stable only below about 2e-07" in comparison.notes[0]


def test_a_compiled_flow_is_checked_against_the_function():
    pytest.importorskip("numba")

    def fun(w):  # traced as a bowl, which it is only near the start
        numeric = isinstance(w, np.ndarray) and w.dtype == float
        return w[0] ** 2 / 2 + (min(w[0] - 1, 0) ** 2 if numeric else 0)

    def jac(w):
        return w + (2 * np.minimum(w - 1, 0) if w.dtype == float else 0)

    options = {"jac": jac, "steps": [0.1], "horizon": 3, "methods": [gm.NaturalGradient]}
    with pytest.warns(gm.GeomirrorWarning, match="departs from its formula"):
        comparison = gm.compare(fun, [5.0], gm.Euclidean(), jit=True, **options)
    expected = solve_ivp(lambda t, w: -jac(w), (0, 3), [5.0], rtol=1e-10, atol=1e-12).y[:, -1]
    assert_allclose(comparison.flow.x[-1], expected, rtol=1e-7)


def test_a_pickle_without_notes_loads():
    comparison = bowl(1.0, steps=[0.1])
    del vars(comparison)["notes"]
    loaded = pickle.loads(pickle.dumps(comparison))
    assert loaded.notes == () and "Mirrorless" in str(loaded)


def test_an_order_is_fitted_to_the_same_coordinates_at_every_step():
    # The larger weight's error sinks into its rounding one step sooner than the smaller's.
    options = {"steps": [0.1, 0.05, 0.025], "methods": [gm.NaturalGradient]}
    comparison = gm.compare(lambda w: 1e-5 * w @ w, [0.2, 0.8], gm.Entropy(gm.Simplex()), **options)
    assert_allclose(comparison.orders["NaturalGradient"], 1, atol=0.03)


@pytest.mark.parametrize(
    ("steps", "narrow"), [([0.5, 0.4, 0.3], True), ([0.08, 0.04, 0.02], False)]
)
def test_an_order_from_steps_that_lie_close_together_has_a_note(steps, narrow):
    comparison = gm.compare(lambda w: w[0] ** 2, [1], gm.Euclidean(), steps=steps, horizon=6)
    assert any("Spread them" in note for note in comparison.notes) == narrow
