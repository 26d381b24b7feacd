"""A point may be a tree of arrays, and the run is that of its vector."""

import pickle
from pathlib import Path
from typing import Any, NamedTuple

import autograd.numpy as anp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_equal

import geomirror as gm

from geometries import vector


class Layer(NamedTuple):
    weight: Any
    bias: Any


TREES = {
    "dict": {"w": np.eye(2), "b": [1, 2], "a": 3},
    "list": [np.ones((1, 2)), np.zeros(3)],
    "tuple": ([1, 2], [[3, 4], [5, 6]]),
    "nested": {2: [Layer(np.ones((2, 1)), 0.5)], 1: {"x": (1.0, 2.0)}},
    "array": np.arange(8).reshape(2, 2, 2),
}
fun = lambda point: anp.sum(anp.cosh(vector(point) / 3 - 1))


def test_keys_are_sorted_and_arrays_in_c_order():
    x, restore = gm.flatten({"w": np.asfortranarray([[1, 2], [3, 4]]), "b": 0})
    assert_equal(x, [0, 1, 2, 3, 4])
    assert list(restore(x)) == ["w", "b"]
    with pytest.raises(gm.ArgumentError, match="5 entries"):
        restore(x[1:])


@pytest.mark.parametrize("tree", TREES.values(), ids=TREES)
@pytest.mark.parametrize("jit", [False, True])
def test_a_tree_runs_as_its_vector_does_and_is_saved_whole(tree, jit, tmp_path):
    x0, restore = gm.flatten(tree)
    options = {"maxiter": 3, "keep_path": True, "jit": jit}
    flat = gm.minimize(fun, x0, gm.Paraboloid(), gm.NaturalGradient(0.5), **options)
    result = gm.minimize(fun, tree, gm.Paraboloid(), gm.NaturalGradient(0.5), **options)
    assert type(result.x) is type(tree)
    assert_allclose(vector(result.path), vector(restore(flat.path)), rtol=1e-13)
    result.save(tmp_path / "run.npz")
    for loaded in (gm.load(tmp_path / "run.npz"), pickle.loads(pickle.dumps(result))):
        assert_equal(dict(loaded), dict(result))
        assert repr(loaded.x) == repr(result.x)


def test_a_file_of_version_2_opens():
    result = gm.load(Path(__file__).with_name("result_v2.npz"))
    assert_equal(result.x, {"a": np.array(2.0), "b": (np.array([1.0, -2]), np.array([[3.0]]))})
    assert_equal(result.path["a"], [4, 2])


def test_a_stepper_and_a_penalty_take_trees():
    x0, penalty = {"w": np.ones(2), "b": 1.0}, gm.L1({"w": 1, "b": 0})
    stepper = gm.Stepper(gm.Euclidean(), gm.MirrorDescent(0.5), x0, penalty=penalty)
    assert_equal(stepper.update({"w": [1, -2], "b": 1}), {"w": [0, 1.5], "b": 0.5})
    assert penalty(stepper.x) == 1.5


@pytest.mark.parametrize(
    ("gradient", "words"),
    [({"w": [1, 1]}, "laid out like"), ({"w": [1], "b": 1}, r"gradient\['w'\] has shape \(1,\)")],
)
def test_a_gradient_of_another_layout_is_refused(gradient, words):
    with pytest.raises(gm.ObjectiveError, match=words):
        gm.minimize(fun, {"w": [1, 2], "b": 0}, gm.Euclidean(), jac=lambda _: gradient)


@pytest.mark.parametrize("x0", [{}, {"a": None}, {"a": "1"}, {1: 1.0, "a": 2.0}, {"a": np.nan}])
def test_what_is_no_tree_of_numbers_is_refused(x0):
    with pytest.raises(gm.ArgumentError, match="x0"):
        gm.minimize(fun, x0, gm.Euclidean())
