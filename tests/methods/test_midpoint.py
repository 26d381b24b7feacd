import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import geomirror as gm

from geometries import all_cases, vector

BASIC = [gm.NaturalGradient, gm.MirrorDescent, gm.Mirrorless]
CASES = all_cases()
each_method = pytest.mark.parametrize("kind", BASIC)


def fun(w):
    return (w - 1) @ (w - 1) / 2


def run(method, steps, x0=(3.0, 0.5), **options):
    options = {"jac": lambda w: w - 1, "maxiter": steps, "tol": 0} | options
    return gm.minimize(fun, x0, gm.Entropy(gm.Orthant()), method, **options)


@each_method
def test_the_order_is_two_against_the_logistic_curve(kind):
    x0 = np.array([3.0, 0.5])
    exact = 1 / (1 + (1 / x0 - 1) / np.e)  # ẇ = w(1 − w) at time 1
    errors = [np.linalg.norm(run(gm.Midpoint(kind(1 / n)), n).x - exact) for n in (40, 80)]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(2, abs=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_the_order_is_two_in_every_geometry(case):
    problem = case.fun, case.x0, case.metric
    exact = vector(gm.gradient_flow(*problem, [0.1], jac=case.jac, rtol=1e-12).x)
    for kind in BASIC:
        end = lambda n, kind=kind: gm.minimize(
            *problem, gm.Midpoint(kind(0.1 / n)), jac=case.jac, maxiter=n, tol=0
        )
        if kind is gm.MirrorDescent and not case.metric.has_dual:
            with pytest.raises(gm.NoDualError):
                end(1)
            continue
        coarse, fine = (np.linalg.norm(vector(end(n).x) - exact) for n in (4, 8))
        assert np.log2(coarse / fine) == pytest.approx(2, abs=0.2), kind


def test_compare_measures_the_order():
    methods = {kind.__name__: lambda step, kind=kind: gm.Midpoint(kind(step)) for kind in BASIC}
    steps = [0.1, 0.05, 0.025, 0.0125]
    found = gm.compare(fun, [1.5, 0.5], gm.Entropy(gm.Orthant()), steps=steps, methods=methods)
    assert_allclose(list(found.orders.values()), 2, atol=0.1)


@each_method
def test_a_stepper_takes_two_updates_a_step(kind):
    method = gm.Midpoint(kind(lambda k: 0.2 / (k + 1)))
    result = run(method, 3, keep_path=True)
    stepper = gm.Stepper(gm.Entropy(gm.Orthant()), method, result.path[0])
    for before, after in zip(result.path, result.path[1:], strict=False):
        stepper.update(stepper.x - 1)
        assert_array_equal(stepper.iterate, before)
        stepper.update(stepper.x - 1)
        assert_array_equal([stepper.x, stepper.iterate], [after, after])
    assert result.njev == 1 + 2 * 3


def test_a_failed_second_half_leaves_the_stepper_at_the_midpoint():
    stepper = gm.Stepper(gm.Entropy(gm.Orthant()), gm.Midpoint(gm.NaturalGradient(1.0)), [1.0])
    stepper.update([1.0])
    with pytest.raises(gm.StepError, match="leaves"):
        stepper.update([10.0])
    assert_allclose(stepper.update([1.0]), [1 - 0.5 * 1.0])


def test_a_penalty_goes_through_both_mirror_steps():
    method, penalty = gm.Midpoint(gm.MirrorDescent(0.5)), gm.L1([0.25, 2.0])
    solve = lambda **options: gm.minimize(
        fun, [3.0, 0.5], gm.Euclidean(), method, penalty=penalty, **options
    )
    assert solve(maxiter=1).x[0] == pytest.approx(0.75 + 2.25 * (1 - 0.5 + 0.5**2 / 2))
    assert_allclose(solve(tol=1e-10).x, [0.75, 0], atol=1e-9)
    with pytest.raises(gm.ArgumentError, match="penalty"):
        run(gm.Midpoint(gm.Mirrorless(0.1)), 1, penalty=penalty)


@pytest.mark.slow
@each_method
def test_jit_gives_the_same_iterates(kind):
    method = gm.Midpoint(kind(0.1))
    assert_allclose(run(method, 10, jit=True).x, run(method, 10).x, rtol=1e-8)


def test_the_method_pickles_and_its_result_saves(tmp_path):
    method = gm.Midpoint(gm.MirrorDescent(0.1))
    assert pickle.loads(pickle.dumps(method)) == method
    run(method, 2).save(tmp_path / "run.npz")
    assert gm.load(tmp_path / "run.npz").method == "Midpoint(method=MirrorDescent(step=0.1))"


def test_a_gradient_that_is_not_finite_halfway_ends_the_run():
    jac = lambda w: w - 1 if w[0] > 2.9 else w * np.nan
    result = run(gm.Midpoint(gm.MirrorDescent(0.1)), 5, jac=jac)
    assert (result.status, result.nit) == (gm.Status.NOT_FINITE, 0)
    assert "halfway" in result.message


@pytest.mark.parametrize(
    "method",
    [0.1, gm.Mirrorless, gm.Mirrorless(), gm.Nesterov(0.1), gm.Midpoint(gm.Mirrorless(0.1))],
)
def test_anything_but_a_basic_method_with_a_step_is_refused(method):
    with pytest.raises(gm.ArgumentError, match=r"Midpoint\(Mirrorless\(0.1\)\)"):
        gm.Midpoint(method)
