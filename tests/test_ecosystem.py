"""Pickles, reprs, notebooks, progress bars and missing extras."""

import pickle
import sys

import numpy as np
import pytest
from numpy.testing import assert_equal

import geomirror as gm

from zoo import CASES, DUAL_METHODS, PRIMAL_METHODS

bowl = lambda w: w @ w / 2
copied = lambda value: pickle.loads(pickle.dumps(value))


@pytest.mark.parametrize(
    "name", [name for name, case in CASES.items() if "lambda" not in repr(case.metric)]
)
def test_a_metric_pickles_after_use(name):
    metric, w, v = CASES[name]
    expected = metric.solve(w, v)
    assert_equal(copied(metric).solve(w, v), expected)
    assert " at 0x" not in repr(metric)


@pytest.mark.parametrize("kind", [*PRIMAL_METHODS, *DUAL_METHODS, gm.Nesterov])
def test_a_method_pickles_and_is_immutable(kind):
    method = kind(0.1)
    assert copied(method) == method
    with pytest.raises(AttributeError):
        method.step = 1


@pytest.mark.parametrize("method", [gm.Mirrorless(0.1), gm.AcceleratedMirrorDescent(0.1)])
def test_a_stepper_goes_on_from_its_pickle(method):
    stepper = gm.Stepper(gm.Entropy(gm.Simplex()), method, [0.5, 0.5])
    stepper.update([1, 0])
    assert_equal(copied(stepper).update([0, 2]), stepper.update([0, 2]))


REPORTS = {
    "residual": lambda: gm.minimize(bowl, [3, 1], gm.Paraboloid()),
    "NaturalGradient": lambda: gm.compare(bowl, [3, 1], gm.Paraboloid(), steps=[0.5]),
    "this chart": lambda: gm.check_hessian(gm.Paraboloid(), 2),
    "bound holds": lambda: gm.certify(
        bowl, [1], gm.Euclidean(), gm.AdaptiveAveraging(0.01), minimizer=[0], maxiter=9
    ),
}


@pytest.mark.parametrize("words", REPORTS)
def test_a_report_pickles_and_reads_well_in_terminals_and_notebooks(words):
    report = REPORTS[words]()
    assert words in repr(report) == repr(copied(report))
    assert words in report._repr_html_()


def test_an_error_pickles_with_its_status():
    assert copied(gm.StepError("why", gm.Status.LEFT_DOMAIN)).status is gm.Status.LEFT_DOMAIN


@pytest.mark.parametrize(
    ("progress", "terminal", "delay", "shown"),
    [
        (True, False, 2, True),
        (False, True, 0, False),
        (None, False, 0, False),
        (None, True, 60, False),
        (None, True, 0, True),
    ],
)
def test_a_bar_shows_on_request_or_late_on_a_terminal(
    capsys, monkeypatch, progress, terminal, delay, shown
):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    monkeypatch.setattr("geomirror.solve.progress.DELAY", delay)
    gm.minimize(bowl, [3, 1], gm.Paraboloid(), progress=progress)
    assert ("/1000" in capsys.readouterr().err) == shown


@pytest.mark.parametrize(
    ("module", "extra", "call"),
    [
        ("matplotlib.pyplot", "plot", lambda: gm.plot.convergence(REPORTS["residual"]())),
        ("sympy", "symbolic", lambda: gm.check_hessian(gm.Paraboloid(), 2, prove=True)),
        ("numba", "jit", lambda: gm.minimize(bowl, np.ones(2), gm.Paraboloid(), jit=True)),
        ("geomstats.geometry.manifold", "geomstats", lambda: gm.from_geomstats(None)),
    ],
)
def test_a_missing_extra_names_the_install_command(monkeypatch, module, extra, call):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(gm.MissingExtraError, match=rf'pip install ".\[{extra}\]"'):
        call()
