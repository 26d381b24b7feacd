import os
import pickle

import joblib
import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose, assert_array_equal

import geomirror as gm

from geometries import all_cases, vector

COST, X0 = np.array([1.0, -0.5]), np.array([1.0, 2.0])
CASES = all_cases()


def linear(**options):
    """The gradient is the cost plus a standard normal, under the entropy of the orthant."""
    defaults = {
        "grad": lambda w, z: COST + z,
        "x0": X0,
        "metric": gm.Entropy(gm.Orthant()),
        "sample": lambda rng: rng.normal(size=2),
        "population": lambda w: COST,
        "steps": [0.25, 0.125],
        "repeats": 4,
        "methods": [gm.MirrorDescent],
    }
    return gm.compare_stochastic(**defaults | options)


def test_mirror_descent_is_unbiased_in_the_dual_and_lognormal_in_the_primal():
    found = linear(steps=[0.5, 0.25], batches=[1, 3], repeats=600)
    flow = X0 * np.exp(-COST)
    assert_allclose(found.flow.x, [flow], rtol=1e-9)
    assert found.notes == ()
    for i, j in np.ndindex(2, 2):
        variance = found.steps[i] / found.batches[j]
        dual = np.log(found.ends["MirrorDescent"][i][j] / flow)
        assert np.abs(dual.mean(axis=0)).max() < 3.5 * np.sqrt(variance / 600)
        assert_allclose(dual.var(axis=0), variance, rtol=3.5 * np.sqrt(2 / 600))
        bias = np.linalg.norm(flow) * np.expm1(variance / 2)
        noise = np.linalg.norm(flow) * np.sqrt(np.exp(variance) * np.expm1(variance) / 600)
        assert found.bias["MirrorDescent"][i, j] == pytest.approx(bias, abs=3 * noise)
        assert found.bias_noise["MirrorDescent"][i, j] == pytest.approx(noise, rel=0.25)


def test_the_distance_of_a_random_walk_is_rayleigh():
    found = linear(metric=gm.Euclidean(), steps=[0.5], batches=[2], repeats=600)
    mean, error = 0.5 * np.sqrt(np.pi / 2), 0.5 * np.sqrt((2 - np.pi / 2) / 600)
    assert found.errors["MirrorDescent"].item() == pytest.approx(mean, abs=3 * error)
    assert found.standard_errors["MirrorDescent"].item() == pytest.approx(error, rel=0.1)


def test_methods_share_their_samples():
    # On a linear objective these three are one method, so only other samples could part them.
    methods = [gm.MirrorDescent, gm.Mirrorless, lambda step: gm.Midpoint(gm.MirrorDescent(step))]
    ends = linear(methods=methods, batches=[1, 2]).ends
    assert_allclose(ends["Mirrorless"], ends["MirrorDescent"], rtol=1e-7)
    assert_allclose(ends["Midpoint(MirrorDescent)"], ends["MirrorDescent"], rtol=1e-12)


def test_a_setting_depends_on_the_seed_and_not_on_the_other_settings():
    end = lambda **options: linear(**options).ends["MirrorDescent"][-1][-1]
    alone = end(steps=[0.125], batches=[2])
    assert_array_equal(end(batches=[1, 2], methods=None, repeats=6)[:4], alone)
    assert not np.any(end(steps=[0.125], batches=[2], rng=1) == alone)


def test_a_step_that_does_not_divide_the_horizon_meets_the_flow_where_it_stops():
    found = linear(grad=lambda w, z: COST, steps=[0.3, 0.1], methods=None)
    assert found.errors["MirrorDescent"].max() < 1e-9
    euler = np.linalg.norm(X0 * ((1 - 0.3 * COST) ** 3 - np.exp(-0.9 * COST)))
    assert found.bias["NaturalGradient"][0, 0] == pytest.approx(euler)
    assert "at time 0.9" in str(found)


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_without_noise_it_is_the_deterministic_error_in_every_geometry(case):
    options = {"sample": lambda rng: None, "population": case.jac, "repeats": 2}
    found = gm.compare_stochastic(
        lambda w, z: case.jac(w), case.x0, case.metric, steps=[0.05], horizon=0.1, **options
    )
    problem = case.fun, case.x0, case.metric
    end = gm.minimize(*problem, gm.Mirrorless(0.05), jac=case.jac, maxiter=2, tol=0).x
    flow = gm.gradient_flow(*problem, [0.1], jac=case.jac).x
    expected = np.linalg.norm(vector(end) - vector(flow))
    assert found.errors["Mirrorless"].item() == pytest.approx(expected, rel=1e-5)
    assert found.notes == ()


def test_failed_runs_are_counted_and_never_averaged_away():
    # Natural gradient leaves the orthant exactly when it draws a gradient above 1/η.
    found = linear(steps=[1.0], repeats=20, methods=None)
    gradients = -np.log(found.ends["MirrorDescent"][0][0] / X0)
    left = (gradients > 1).any(axis=1)
    assert 0 < left.sum() < 20
    assert_array_equal(np.isnan(found.ends["NaturalGradient"][0][0][:, 0]), left)
    assert found.failures["NaturalGradient"] == left.sum()
    assert found.errors["NaturalGradient"] == found.bias["NaturalGradient"] == np.inf
    assert np.isnan(found.standard_errors["NaturalGradient"])
    assert np.isfinite(found.errors["MirrorDescent"])
    assert f"NaturalGradient failed in {left.sum()} of 20 runs" in str(found)


def test_a_gradient_that_is_not_finite_fails_the_run():
    found = linear(grad=lambda w, z: COST + z if w[0] == 1 else w * np.nan)
    assert_array_equal(found.failures["MirrorDescent"], 4)
    assert "not finite" in found.notes[0]


def test_a_population_that_is_not_the_mean_is_pointed_out():
    assert "may not be the mean" in linear(population=lambda w: 2 * COST).notes[0]


def test_the_table_is_tidy_and_the_result_pickles():
    pytest.importorskip("pandas")
    found = pickle.loads(pickle.dumps(linear(batches=[1, 2, 4], methods=None)))
    frame = found.to_frame().set_index(["method", "step", "batch"])
    assert len(frame) == 18
    assert frame.loc["Mirrorless", 0.125, 4].bias == found.bias["Mirrorless"][1, 2]


def spread(folder, **options):
    def grad(w, z):
        (folder / str(os.getpid())).touch()
        return w - z

    return linear(grad=grad, population=lambda w: w, methods=None, **options).to_frame()


@pytest.mark.slow
def test_worker_processes_give_the_serial_answers(tmp_path):
    assert spread(tmp_path, n_jobs=2).equals(spread(tmp_path))
    assert len(list(tmp_path.iterdir())) > 1


@pytest.mark.slow
def test_a_dask_cluster_gives_the_serial_answers(tmp_path):
    from distributed import Client

    serial = spread(tmp_path)
    cluster = Client(n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None)
    with cluster, joblib.parallel_config(backend="dask"):
        assert spread(tmp_path, n_jobs=-1).equals(serial)
    assert len(list(tmp_path.iterdir())) > 1


OWN = np.random.default_rng(0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"batches": [1.5]}, "whole numbers"),
        ({"batches": []}, "empty"),
        ({"steps": [2.0]}, "no longer than horizon"),
        ({"repeats": 1}, "at least 2"),
        ({"n_jobs": 0}, "n_jobs"),
        ({"rng": -1}, "rng"),
        ({"batches": [1e9]}, "limit"),
        ({"population": COST}, "population"),
        ({"population": lambda w: np.ones(3)}, "population"),
        ({"population": lambda w: w * np.nan}, "population"),
        ({"population": lambda w: -(w**2)}, "no population flow"),
        ({"grad": lambda w, z: np.ones(3)}, "gradient"),
        ({"sample": lambda rng: OWN.normal(size=2)}, "the rng that it is given"),
        ({"methods": [gm.Nesterov]}, "accelerated"),
        ({"methods": [lambda step: gm.Mirrorless(step / 2)]}, "the step that it is given"),
        ({"metric": gm.Paraboloid()}, "dual"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(gm.GeomirrorError, match=message):
        linear(**options)


def test_the_plot_shows_each_method_and_batch_and_names_a_failure():
    found = linear(steps=[1.0, 0.125], batches=[1, 8], repeats=10, methods=None)
    axes = found.plot(linewidth=3, figsize=(3.3, 6)).figure.axes
    for ax, tables in zip(axes, (found.errors, found.bias), strict=True):
        expected = np.hstack(list(tables.values()))[::-1].T
        drawn = [line.get_ydata() for line in ax.lines]
        assert_array_equal(drawn, np.where(np.isinf(expected), np.nan, expected))
        assert {line.get_linewidth() for line in ax.lines} == {3}
    labels = {text.get_text() for text in axes[1].get_legend().get_texts()}
    assert {"NaturalGradient (some runs failed)", "MirrorDescent", "batch 8"} <= labels
    pyplot.close(axes[0].figure)


def test_the_plot_survives_when_every_run_failed():
    found = linear(grad=lambda w, z: COST + z if w[0] == 1 else w * np.nan)
    ax = found.plot()
    ax.figure.canvas.draw()
    assert np.isnan(ax.lines[0].get_ydata()).all()
    pyplot.close(ax.figure)
