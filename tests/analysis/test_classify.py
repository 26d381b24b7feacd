import numpy as np
import pytest
from scipy import special

import geomirror as gm

from corpus import (
    BALL,
    HALF_PLANE,
    ORTHANT,
    SIMPLEX,
    bump,
    eye,
    in_units,
    on,
    planted,
    quartic,
    softmax_covariance,
)
from families import FAMILIES, draw, noisy
from zoo import inverse_weights, paraboloid


def graded(w):
    return np.diag(np.arange(1.0, len(w) + 1)) + np.outer(w, w)


def fubini_study(w):
    """Of the state (1, w₀ + iw₁, w₂ + iw₃)."""
    turned, norm = np.array([-w[1], w[0], -w[3], w[2]]), 1 + w @ w
    return np.eye(4) / norm - (np.outer(w, w) + np.outer(turned, turned)) / norm**2


def bures_wasserstein(X):
    identity = np.eye(len(X))
    return np.linalg.inv(np.kron(X, identity) + np.kron(identity, X)) / 2


def gamma(w):
    return np.diag([special.polygamma(1, w[0]) - 1 / w[0], w[0] / w[1] ** 2])


def klein(w):
    return eye(w) / (1 - w @ w) + np.outer(w, w) / (1 - w @ w) ** 2


def rescaled(tensor):
    return lambda w: (2 + np.sin(w[0] + 0.3 * w[1])) * tensor(w)


KNOWN = {
    "paraboloid in 2": (paraboloid, 2, "conformal"),
    "paraboloid in 4": (gm.Paraboloid(), 4, "conformal"),
    "poincaré": (on(BALL, lambda w: 4 * eye(w) / (1 - w @ w) ** 2), 3, "conformal"),
    "klein in 2": (on(BALL, klein), 2, "conformal"),
    "klein in 3": (on(BALL, klein), 3, "conformal"),
    "normal": (on(HALF_PLANE, lambda w: np.diag([1, 2]) / w[1] ** 2), 2, "conformal"),
    "gamma": (on(ORTHANT, gamma), 2, "conformal"),
    "graded in 2": (graded, 2, "not_conformal"),
    "graded in 3": (graded, 3, "not_conformal"),
    "graded in 5": (graded, 5, "not_conformal"),
    "fubini-study": (fubini_study, 4, "no_chart"),
    "bures-wasserstein": (on(gm.PositiveDefinite(), bures_wasserstein), (3, 3), "no_chart"),
    "entropy": (gm.Entropy(SIMPLEX), None, "hessian"),
    "one dimension": (paraboloid, 1, "hessian"),
    "simplex": (on(SIMPLEX, lambda w: (1 + w[0]) * inverse_weights(w)), 4, "conformal"),
    "simplex in 2": (on(SIMPLEX, lambda w: (1 + w[0]) * inverse_weights(w)), 3, "conformal"),
    "crossed simplex": (on(SIMPLEX, lambda w: np.diag(1 / np.roll(w, 1))), 4, "not_conformal"),
    "operator": (gm.OperatorMetric(lambda w, v: v + w * (w @ v)), 3, "conformal"),
    "inverse": (gm.InverseMetric(lambda w: np.linalg.inv(graded(w))), 3, "not_conformal"),
    "a faint defect": (planted(paraboloid, lambda w: 1e-6 * np.sin(w[1])), 3, "not_conformal"),
    "a local defect": (planted(eye, bump([1, 1, -1], 0.7)), 3, "not_conformal"),
    "a local defect beside a factor": (
        rescaled(planted(quartic, bump([2, -1], 0.3))),
        2,
        "not_conformal",
    ),
    "rounding far out": (rescaled(softmax_covariance), 3, "conformal"),
    "tiny units": (in_units(graded, 1e9, [1e-7, 1e-5]), 2, "not_conformal"),
    "huge units": (in_units(paraboloid, 1e-9, [1e7, 1, 1e4]), 3, "conformal"),
}


@pytest.mark.parametrize(("metric", "dim", "kind"), KNOWN.values(), ids=KNOWN)
def test_known_kinds(metric, dim, kind):
    found = gm.classify(metric, dim)
    assert found.kind == kind, found
    assert (found.witness is not None) == (kind in ("not_conformal", "no_chart"))


def test_the_pontryagin_form_of_fubini_study_is_minus_24_at_the_origin():
    witness = gm.classify(fubini_study, points=np.zeros(4)).witness
    assert (witness.condition, witness.indices) == ("pontryagin", (0, 1, 2, 3))
    assert not witness.point.any()
    assert abs(witness.value + 24) < min(witness.error, 1e-6)


@pytest.mark.parametrize(("unit", "dim"), [(1e-8, 2), (1e-8, 3), (1e-2, 2), (1e8, 2)])
def test_the_dimension_alone_finds_the_factor_in_any_units(unit, dim):
    metric = lambda w: (np.eye(dim) + np.outer(w / unit, w / unit)) / unit**2
    assert gm.classify(metric, dim).kind == "conformal"


@pytest.mark.parametrize("factor", [1e-100, 1e100])
def test_a_constant_factor_does_not_change_the_kind(factor):
    assert gm.classify(lambda w: factor * (np.eye(3) + np.outer(w, w)), 3).kind == "conformal"


def test_a_witness_is_in_the_units_of_w():
    units = np.array([1e-3, 1e5, 1, 20])
    witness = gm.classify(in_units(fubini_study, 1e7, units), points=np.zeros(4)).witness
    assert witness.value == pytest.approx(-24 / units.prod(), rel=1e-7)


def test_a_torsion_witness_agrees_with_a_hand_calculation():
    witness = gm.classify(graded, 3).witness
    w, (i, j, k), H = witness.point, witness.indices, graded(witness.point)
    T = np.einsum("ik,j->ijk", np.eye(3), w) - np.einsum("ij,k->ijk", np.eye(3), w)
    t = -np.einsum("ij,ijk->k", np.linalg.inv(H), T) / 2
    assert witness.condition == "torsion"
    assert witness.value == pytest.approx(T[i, j, k] + H[i, j] * t[k] - H[i, k] * t[j], rel=1e-9)


def test_a_closedness_witness_agrees_with_a_hand_calculation():
    # For diag(exp(w₀w₁), 1), θ = (0, −w₀).
    witness = gm.classify(lambda w: np.diag([np.exp(w[0] * w[1]), 1]), 2).witness
    assert (witness.condition, witness.indices) == ("closedness", (0, 1))
    assert witness.value == pytest.approx(-1, rel=1e-7)


def test_a_witness_on_the_simplex_is_in_the_chart_that_drops_the_last_weight():
    def tensor(w):
        return np.diag([np.exp(w[0] * w[1]), 1, 0])

    found = gm.classify(on(SIMPLEX, tensor), points=[0.7, 0.2, 0.1])
    assert found.witness.value == pytest.approx(-1, rel=1e-6)
    assert "chart" in found.reason


def test_a_product_has_one_clock_for_all_its_parts():
    metric = gm.ProductMetric({"a": gm.Paraboloid(), "b": gm.Entropy(SIMPLEX)})
    point = {"a": np.array([1.0, 0.5]), "b": np.array([0.2, 0.3, 0.5])}
    assert gm.classify(metric, points=[point]).kind == "not_conformal"


@pytest.mark.parametrize("family", FAMILIES.values(), ids=FAMILIES)
@pytest.mark.parametrize("seed", [0, 7])
def test_random_families_in_odd_units(family, seed):
    metric, where, kind = draw(family, seed, odd_units=True)
    assert gm.classify(metric, **where).kind == kind


@pytest.mark.parametrize("dim", [2, 3])
def test_the_noise_of_an_ode_solver_hides_nothing(dim):
    assert gm.classify(noisy(paraboloid, 1e-10), points=np.ones(dim)).kind == "conformal"


@pytest.mark.parametrize(
    ("metric", "why"),
    [
        (noisy(paraboloid, 1e-6), "noise"),
        (lambda w: paraboloid(w).astype(np.float32), "double precision"),
        (lambda w: np.round(paraboloid(w), 5), "rounding"),
        (lambda w: np.diag([1 + w[1] ** 2, 1, 0]), "singular"),
    ],
)
def test_what_cannot_be_measured_is_inconclusive(metric, why):
    found = gm.classify(metric, points=[1, 1, 0.5])
    assert found.kind == "inconclusive"
    assert why in found.reason


def test_a_jump_that_no_derivative_sees_is_not_taken_for_a_factor():
    found = gm.classify(lambda w: paraboloid(w) + (w[1] > 0.3) * eye(w), 3)  # each side has one
    assert found.kind == "inconclusive"
    assert "jumps" in found.reason


def test_a_defect_below_the_resolution_is_not_taken_for_a_factor():
    faint = planted(quartic, lambda w: 5e-8 * np.sin(w[1]))
    assert gm.classify(faint, 3).kind in ("not_conformal", "inconclusive")


def test_single_precision_still_shows_a_plain_defect():
    assert gm.classify(lambda w: graded(w).astype(np.float32), 3).kind == "not_conformal"


def test_what_is_out_of_reach_is_refused_by_name():
    with pytest.raises(gm.NoDualError, match="classify needs a flat domain"):
        gm.classify(gm.Euclidean(gm.Sphere()), 3)
    with pytest.raises(gm.LimitError, match="up to 100 dimensions"):
        gm.classify(gm.Paraboloid(), 101)
    assert "only in up to 20" in gm.classify(graded, 21).reason


def test_formulas_are_shown_as_text_and_as_latex():
    sympy = pytest.importorskip("sympy")
    w0, hessian = sympy.Symbol("w0"), gm.HessianReport("not_hessian", reason="")
    found = gm.Classification(
        "conformal", reason="x", hessian=hessian, potential=w0**4, factor=sympy.exp(w0)
    )
    assert "c(w) = exp(w0)" in str(found)
    for text in (found._repr_html_(), found._repr_markdown_()):
        assert r"$$\psi(w) = w_{0}^{4}$$" in text


def test_the_report_says_what_follows():
    found = gm.classify(paraboloid, points=[1, 2, 3])
    assert found.hessian.verdict == "not_hessian"
    for text in (str(found), found._repr_html_(), found._repr_markdown_()):
        assert "change of clock" in text
        assert "conformal=True" in text
        assert "Bregman" in text


@pytest.mark.slow
def test_one_neuron_induces_a_conformal_metric():
    metric = gm.InducedMetric(lambda u: u[0] * u[1:], [1.0, 0.3, 0.2])
    assert gm.classify(metric, 2).kind == "conformal"


@pytest.mark.slow
@pytest.mark.parametrize("prove", [False, True])
def test_a_witness_counts_places_in_the_point_when_one_is_fixed(prove):
    pytest.importorskip("sympy")
    metric = on(gm.Box([1, 0, 0], [1, 1, 1]), lambda w: np.diag([1, np.exp(w[1] * w[2]), 1]))
    found = gm.classify(metric, 3, prove=prove)
    assert (found.proved, found.witness.indices) == (prove, (1, 2))
    assert found.witness.value == pytest.approx(-1, rel=1e-7)
