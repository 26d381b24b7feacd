import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose

import geomirror as gm

from corpus import HESSIAN, NOT_HESSIAN, hill, in_units, quartic, random_hessian, random_units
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


@pytest.mark.slow
@pytest.mark.parametrize("name", HESSIAN)
def test_no_false_alarm_on_the_corpus(name):
    report = gm.check_hessian(*HESSIAN[name])
    assert report.verdict == "hessian", report


def chart_matrix(metric, w):
    """H in the chart of the report."""
    metric = metric if isinstance(metric, gm.Metric) else gm.TensorMetric(metric)
    basis = np.eye(len(w))
    if metric.domain == gm.Simplex():
        basis = (basis - basis[-1])[:-1]
    return basis, lambda point: basis @ metric.matrix(point) @ basis.T


@pytest.mark.parametrize("name", NOT_HESSIAN)
def test_every_defect_in_the_corpus_gets_a_witness_that_plain_differences_confirm(name):
    metric, dim = NOT_HESSIAN[name]
    report = gm.check_hessian(metric, dim)
    assert report.verdict == "not_hessian", report
    w, (i, j, k) = report.witness.point, report.witness.indices
    basis, H = chart_matrix(metric, w)
    step = 1e-2 if name == "single precision" else 1e-6 * np.abs(w).min()
    h_j, h_k = report.witness.widths or (step, step)

    def mean_slope(column, along, width, across, breadth):
        places = w + np.outer(np.linspace(-0.5, 0.5, 51) * breadth, basis[across])
        half = width / 2 * basis[along]
        return np.mean([(H(p + half) - H(p - half))[i, column] for p in places]) / width

    measured = [mean_slope(j, k, h_k, j, h_j), mean_slope(k, j, h_j, k, h_k)]
    gap = abs(np.subtract(*report.witness.derivatives))
    assert_allclose(measured, report.witness.derivatives, rtol=0, atol=0.1 * gap)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(10))
def test_random_potentials_pass_and_a_planted_defect_is_found(seed):
    assert gm.check_hessian(*random_hessian(seed)).verdict == "hessian"
    assert gm.check_hessian(*random_hessian(seed, defect=1e-5)).verdict == "not_hessian"


@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_the_scale_of_the_metric_changes_nothing(scale):
    faint = NOT_HESSIAN["faint"][0]
    scaled, plain = (gm.check_hessian(lambda w, c=c: c * faint(w), 3) for c in (scale, 1))
    assert scaled.witness.indices == plain.witness.indices
    assert_allclose(scaled.residual, plain.residual, rtol=1e-4)
    assert gm.check_hessian(lambda w: scale * quartic(w), 3)


@pytest.mark.parametrize("where", [{"points": [[1e5, 1e-5]]}, {"dim": 2}])
def test_a_defect_in_odd_units_is_found(where):
    units = np.array([1e5, 1e-5])
    witness = gm.check_hessian(in_units(hill, units=units), **where).witness
    u = witness.point / units
    slope = -2 * u[1] * np.exp(-(u @ u)) / units[0] ** 2 / units[1]
    assert witness.indices == (0, 0, 1)
    assert_allclose(witness.derivatives, [slope, 0], rtol=1e-7)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("tensor", [hill, paraboloid, lambda w: quartic(w) + 1e-3 * np.outer(w, w)])
def test_a_witness_follows_a_change_of_units_and_origin(tensor, seed):
    point = np.array([0.7, -0.4, 0.2])
    factor, units, origin = random_units(seed, 3)
    point_there = origin + units * point
    plain = gm.check_hessian(tensor, points=[point])
    report = gm.check_hessian(in_units(tensor, factor, units, origin), points=[point_there])
    assert report.witness.indices == plain.witness.indices
    assert np.array_equal(report.witness.point, point_there)
    in_plain_units = units[list(plain.witness.indices)].prod() / factor
    assert_allclose(
        np.multiply(report.witness.derivatives, in_plain_units), plain.witness.derivatives, 1e-6
    )
    assert_allclose(report.residual, plain.residual, rtol=1e-2)


def test_a_defect_near_the_rounding_of_a_distant_origin_is_still_found():
    tensor = in_units(NOT_HESSIAN["faint"][0], origin=1e6)
    assert gm.check_hessian(tensor, points=[1e6 + np.array([0.7, -0.4, 0.2])]).witness


@pytest.mark.parametrize("seed", range(3))
def test_a_hessian_map_is_one_in_any_units_and_from_any_origin(seed):
    tensor, dim = random_hessian(seed)
    factor, units, origin = random_units(seed, dim)
    assert gm.check_hessian(in_units(tensor, factor, units, origin), points=[origin + units])


@pytest.mark.parametrize("unit", [1e-8, 1e8])
@pytest.mark.parametrize("domain", [gm.Reals(), gm.Orthant()])
def test_the_dimension_alone_finds_a_defect_at_any_scale(domain, unit):
    metric = gm.TensorMetric(in_units(hill, units=unit), domain=domain)
    assert gm.check_hessian(metric, 2).verdict == "not_hessian"


def test_a_hessian_map_that_overflows_at_lengths_of_one_is_recognized():
    assert gm.check_hessian(in_units(lambda u: np.diag(np.cosh(u)), units=1e-8), 2)


def test_a_slow_drift_does_not_hide_a_faint_fast_defect():
    tensor = lambda w: np.diag([1 + 1e-3 * np.exp(-(w[1] ** 2)), 1 + (w[1] / 1e9) ** 2])
    assert gm.check_hessian(tensor, points=[[0, 1]]).verdict == "not_hessian"


def test_units_are_found_without_the_diagonal_in_many_dimensions():
    _, units, _ = random_units(0, 300)
    defect = lambda u: (np.arange(300) == 5) * np.exp(-(u[9] ** 2))
    metric = gm.DiagonalMetric(lambda w: (1 + defect(w / units)) / units**2)
    assert gm.check_hessian(metric, points=[units]).witness.indices == (5, 5, 9)


@pytest.mark.slow
def test_variation_finer_than_the_spacing_of_floats_is_no_yes():
    tensor = in_units(hill, units=1e-10, origin=1e6)
    assert not gm.check_hessian(tensor, points=[[1e6, 1e6]])


def test_a_rounded_zero_is_not_magnified_into_a_defect():
    tensor = lambda w: np.diag([2 + np.sin(w[0] + np.cos(np.pi / 2) * w[1]), 1])
    assert gm.check_hessian(tensor, points=[[0.3, 1]])


def test_a_defect_far_from_the_given_points_is_not_theirs():
    assert gm.check_hessian(NOT_HESSIAN["beyond a plane"][0], points=[[0, 1]])


@pytest.mark.slow
def test_a_monte_carlo_fisher_matrix_is_inconclusive():
    rng = np.random.default_rng(0)

    def fisher(rates):
        scores = rng.poisson(rates, (2000, 2)) / rates - 1
        return scores.T @ scores / 2000

    report = gm.check_hessian(gm.TensorMetric(fisher, domain=gm.Orthant()), points=[2, 3])
    assert (report.verdict, bool(report)) == ("inconclusive", False)
    assert "noisy" in report.reason


@pytest.mark.parametrize("noise", [1e-7, 1e-4])
def test_noise_does_not_hide_a_gross_defect(noise):
    rng = np.random.default_rng(0)
    report = gm.check_hessian(lambda w: paraboloid(w) * (1 + noise * rng.normal()), 2)
    assert report.verdict == "not_hessian"


def test_structured_metrics_are_checked_in_linear_memory():
    dim = 20_000
    one_bad_entry = lambda w: 1 + w**2 + (np.arange(dim) == 12_345) * w[77] ** 2
    tracemalloc.start()
    passes = gm.check_hessian(gm.LowRankMetric(lambda w: 1 + w @ w, lambda w: 2**0.5 * w), dim)
    fails = gm.check_hessian(gm.DiagonalMetric(one_bad_entry), dim)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert passes
    assert fails.witness.indices == (12_345, 77, 12_345)
    assert peak < 400 * 8 * dim
