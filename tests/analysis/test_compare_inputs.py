"""What users hand to the comparisons: their own samples, names and functions."""

from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import geomirror as gm

NG = gm.NaturalGradient


def exact(methods, **options):
    options |= {"steps": [0.5, 0.25], "methods": methods}
    return gm.compare(lambda w: w @ w / 2, [1.0], gm.Euclidean(), **options)


def noisy(grad=lambda w, z: w - z, **options):
    usual = {"sample": lambda rng: rng.normal(size=1), "population": lambda w: w, "repeats": 2}
    usual |= {"steps": [0.5], "batches": [4], "methods": {"a": NG, "b": NG}}
    return gm.compare_stochastic(grad, [0.0], gm.Euclidean(), **usual | options)


@pytest.mark.parametrize(
    ("pack", "unpack"),
    [(lambda z: z, lambda z: z), (lambda z: (0, {"y": [z]}), lambda z: z[1]["y"][0])],
)
def test_samples_may_be_refilled_and_written_to(pack, unpack):
    buffer = np.zeros(1)

    def grad(w, z):
        residual = unpack(z)
        residual -= w
        return -residual

    found = noisy(grad, sample=lambda rng: pack(rng.standard_normal(out=buffer)))
    for ends in found.ends.values():
        assert_allclose(ends, noisy().ends["a"], rtol=1e-14)


def test_a_sample_that_changes_and_cannot_be_copied_is_refused():
    shared = SimpleNamespace()

    def refill(rng):
        shared.y = rng.normal()
        return shared

    def spoil(w, z):
        z.y *= 2
        return w - z.y

    with pytest.raises(gm.ArgumentError, match="a sample changed"):
        noisy(lambda w, z: w - z.y, sample=refill)
    with pytest.raises(gm.ArgumentError, match="a sample changed"):
        noisy(spoil, sample=lambda rng: SimpleNamespace(y=rng.normal()))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"grad": lambda w: w}, r"grad\(w, z\)"),
        ({"sample": lambda: 0.0}, r"sample\(rng\)"),
        ({"population": lambda w, z: w}, r"population\(w\)"),
        ({"methods": [lambda: NG(0.5)]}, "a function of the step size"),
    ],
)
def test_a_function_of_other_arguments_is_refused(options, message):
    with pytest.raises(gm.ArgumentError, match=message):
        noisy(**options)


@pytest.mark.parametrize("comparing", [exact, noisy])
def test_methods_may_be_named_by_their_settings(comparing):
    found = comparing(methods={0: NG, 0.5: NG, (1, 2): NG}, n_jobs=np.int64(1))
    assert list(found.errors) == [0, 0.5, (1, 2)]
    assert "(1, 2)" in repr(found)


def test_a_method_that_takes_another_step_is_pointed_out():
    methods = {"half": lambda s: NG(s / 2), "search": lambda s: NG(), "same": NG}
    notes = [note for note in exact(methods).notes if "Pass the step on" in note]
    assert [note.split(" from")[0] for note in notes] == [
        "half was made with step=0.25",
        "search was made with step=None",
    ]
