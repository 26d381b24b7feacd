"""Path errors, costs and the table of a comparison."""

import io
import pickle
import sys

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import minimize_scalar

import geomirror as gm
from geomirror.analysis.curve import Curve, fit
from geomirror.errors import MissingExtraError

RATES = np.array([1.0, 2.0])
STEPS = [0.25, 0.125]


def bowl(**options):
    """The flow of this bowl from (1, 1) is the parabola y = x², for 0 < x ≤ 1."""
    options = {"steps": STEPS, "methods": [gm.NaturalGradient], **options}
    fun, jac = lambda w: RATES @ w**2 / 2, lambda w: RATES * w
    return gm.compare(fun, [1, 1], gm.Euclidean(), jac=jac, **options)


def from_parabola(point):
    a, b = point
    x = np.clip(np.append(np.roots([2, 0, 1 - 2 * b, -a]).real, [0, 1]), 0, 1)
    return np.hypot(x - a, x**2 - b).min()


@pytest.fixture(scope="module")
def found():
    return bowl()


@pytest.mark.parametrize(
    ("steps", "horizon"), [([0.25, 0.01, 0.001], 1), ([0.4], 0.4), ([0.9, 1.0], 1), ([0.1], 30)]
)
def test_path_error_is_the_distance_from_the_whole_true_curve(steps, horizon):
    found = bowl(steps=steps, horizon=horizon)
    expected = [max(map(from_parabola, run.path)) for run in found.results["NaturalGradient"]]
    np.testing.assert_allclose(found.path_errors["NaturalGradient"], expected, rtol=1e-7)


@pytest.mark.parametrize("size", [1, 200])
def test_a_run_that_is_only_early_has_no_path_error(size):
    x0 = np.linspace(1, 2, size) / np.linalg.norm(np.linspace(1, 2, size))
    options = {"steps": [0.5, 0.1, 1.5], "horizon": 1.5, "methods": [gm.NaturalGradient]}
    found = gm.compare(lambda w: w @ w / 2, x0, gm.Euclidean(), jac=lambda w: w, **options)
    assert found.errors["NaturalGradient"].min() > 0.01
    # The longest step lands at −x0/2, beyond the curve's end at 0.
    np.testing.assert_allclose(found.path_errors["NaturalGradient"], [0, 0, 0.5], 1e-6, 1e-11)


def test_the_nearest_turn_of_a_tight_spiral_is_found_between_its_nodes():
    spiral = lambda t: (1 + 1e-4 * t)[:, None] * np.c_[np.cos(t), np.sin(t)]
    curve = Curve(fit(spiral, 0, 20, 1e-12), 1e-12)
    on_it = spiral(np.random.default_rng(0).uniform(7, 13, 40))
    assert curve.farthest(on_it)[1] < 1e-10
    between = on_it * (1 + 2e-4 / np.linalg.norm(on_it, axis=1))[:, None]
    assert curve.farthest(between)[1] == pytest.approx(2e-4, rel=1e-6)


@pytest.mark.parametrize(
    "wrap", [lambda w: {"a": w[:1], "b": w[1:]}, lambda w: w.reshape(2, 1)], ids=["tree", "matrix"]
)
def test_path_error_does_not_depend_on_the_shape_of_a_point(wrap, found):
    flat = lambda w: np.concatenate([w["a"], w["b"]]) if isinstance(w, dict) else w.ravel()
    fun, jac = lambda w: RATES @ flat(w) ** 2 / 2, lambda w: wrap(RATES * flat(w))
    shaped = gm.compare(fun, wrap(np.ones(2)), gm.Euclidean(), jac=jac, steps=STEPS)
    for errors in shaped.path_errors.values():
        np.testing.assert_allclose(errors, found.path_errors["NaturalGradient"], rtol=1e-7)


def test_path_error_in_a_curved_metric_agrees_with_scipy():
    H, gradient = lambda w: np.eye(2) + np.outer(w, w), lambda w: RATES * w
    options = {"jac": gradient, "steps": [0.25], "methods": [gm.Mirrorless]}
    found = gm.compare(lambda w: RATES @ w**2 / 2, [2, 1], gm.Paraboloid(), **options)
    field = lambda _, w: -np.linalg.solve(H(w), gradient(w))
    flow = solve_ivp(field, (0, 3), [2, 1], "DOP853", dense_output=True, rtol=1e-12, atol=1e-12).sol
    expected = max(
        minimize_scalar(
            lambda t, x=x: np.linalg.norm(flow(t) - x), bounds=(0, 3), options={"xatol": 1e-10}
        ).fun
        for x in found.results["Mirrorless"][0].path[1:]
    )
    assert found.path_errors["Mirrorless"][0] == pytest.approx(expected, rel=1e-7)


def test_a_flow_that_ends_before_the_run_does_is_noted():
    # The flow cannot cross a gap in the gradient, which one step from 1 to 0.4 leaps.
    def jac(w):
        return w if w[0] > 0.5 or w[0] < 0.45 else w * np.nan

    options = {"jac": jac, "steps": [0.6], "horizon": 0.6, "methods": [gm.NaturalGradient]}
    found = gm.compare(lambda w: w @ w / 2, [1.0], gm.Euclidean(), **options)
    assert found.path_errors["NaturalGradient"][0] == pytest.approx(0.1, rel=1e-3)
    assert "could not be followed" in found.notes[-1]


def test_a_failed_run_has_an_infinite_path_error():
    options = {"steps": [1.0], "methods": [gm.NaturalGradient], "jac": lambda w: 2 + 0 * w}
    found = gm.compare(lambda w: 2 * w[0], [1.0], gm.Entropy(gm.Orthant()), **options)
    assert found.path_errors["NaturalGradient"][0] == np.inf


def test_midpoint_is_named_has_order_two_and_pays_two_gradients_a_step():
    methods = [gm.Mirrorless, lambda step: gm.Midpoint(gm.Mirrorless(step))]
    found = bowl(steps=[0.04, 0.02, 0.01], methods=methods)
    assert found.orders == pytest.approx({"Mirrorless": 1, "Midpoint(Mirrorless)": 2}, abs=0.05)
    plain, midpoint = found.costs.values()
    assert list(np.diff(plain["gradients"])) == [25, 50]
    assert list(np.diff(midpoint["gradients"])) == [50, 100]
    assert list(plain["metric"]) == [run.nmev for run in found.results["Mirrorless"]]


def test_the_error_of_a_midpoints_integrator_is_not_taken_for_its_own():
    loose = {"loose": lambda step: gm.Midpoint(gm.Mirrorless(step, rtol=1e-3))}
    options = {"jac": lambda w: np.array([1.0, -1]), "steps": STEPS, "methods": loose}
    assert gm.compare(lambda w: w[0] - w[1], [1, 2], gm.Paraboloid(), **options).exact["loose"]


def test_the_report_shows_and_explains_both_errors(found):
    for text in repr(found), found._repr_html_():
        assert f"{found.path_errors['NaturalGradient'][0]:.3e}" in text
        assert "another clock" in text


def test_the_frame_is_tidy_and_goes_to_csv_and_latex(found):
    pandas = pytest.importorskip("pandas")
    frame = found.to_frame()
    table = pandas.read_csv(io.StringIO(frame.to_csv(index=False)))
    assert list(table.method) == ["NaturalGradient"] * 2
    assert (list(table.step), list(table.iterations)) == (STEPS, [4, 8])
    np.testing.assert_allclose(table.error, found.errors["NaturalGradient"])
    np.testing.assert_allclose(table.path_error, found.path_errors["NaturalGradient"])
    assert list(table.gradients) == list(found.costs["NaturalGradient"]["gradients"])
    assert "NaturalGradient & 0.125" in frame.to_latex(index=False, escape=True)


def test_the_frame_without_pandas_names_the_extra(found, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(MissingExtraError, match=r"geomirror\[tables\]"):
        found.to_frame()


def test_a_comparison_with_only_the_required_fields_loads_prints_and_tabulates(found):
    optional = {"path_errors", "costs", "flows", "accelerated", "notes"}
    state = {name: value for name, value in vars(found).items() if name not in optional}
    bare = object.__new__(gm.Comparison)
    vars(bare).update(state)
    for old in gm.Comparison(**state), pickle.loads(pickle.dumps(bare)):
        assert old.flows == {"NaturalGradient": old.flow}
        assert "curve" not in repr(old)
        assert old.to_frame().path_error.isna().all()


def test_path_error_in_an_induced_metric_is_that_of_its_closed_form():
    # For w = u², the flow of w₀ + 2w₁ is (exp(−4t), exp(−8t)): the same parabola.
    metric = gm.InducedMetric(lambda u: u**2, np.ones(2))
    options = {"jac": lambda w: RATES, "steps": [0.05], "horizon": 0.1}
    found = gm.compare(lambda w: RATES @ w, [1, 1], metric, methods=[gm.NaturalGradient], **options)
    expected = max(map(from_parabola, found.results["NaturalGradient"][0].path))
    assert found.path_errors["NaturalGradient"][0] == pytest.approx(expected, rel=1e-7)
