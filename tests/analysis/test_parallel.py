import os
import subprocess
import sys

import joblib
import numpy as np
from distributed import Client

import geomirror as gm


def errors(folder, **options):
    def fun(w):
        if isinstance(w, np.ndarray):
            (folder / str(os.getpid())).touch()
        return (w - 1) @ (w - 1)

    metric = gm.TensorMetric(lambda w: np.eye(2) + np.outer(w, w))
    methods = {"euler": gm.NaturalGradient, "fine": lambda step: gm.Mirrorless(step, rtol=1e-10)}
    comparison = gm.compare(fun, [3, 1], metric, steps=[0.2, 0.1], methods=methods, **options)
    return np.array(list(comparison.errors.values()))


def test_worker_processes_give_the_serial_answers(tmp_path):
    assert np.array_equal(errors(tmp_path, n_jobs=2), errors(tmp_path))
    assert len(list(tmp_path.iterdir())) > 1


def test_a_dask_cluster_gives_the_serial_answers(tmp_path):
    serial = errors(tmp_path)
    cluster = {
        "n_workers": 1,
        "threads_per_worker": 2,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with Client(**cluster), joblib.parallel_config(backend="dask"):
        assert np.array_equal(errors(tmp_path, n_jobs=-1), serial)
    assert len(list(tmp_path.iterdir())) > 1


def test_the_multiprocessing_backend_gives_the_serial_answers(tmp_path):
    # In a process of its own, since it forks, which the threads of other tests would not survive.
    script = f"""
import pathlib, joblib, numpy
from test_parallel import errors
folder = pathlib.Path({str(tmp_path)!r})
with joblib.parallel_config(backend="multiprocessing"):
    assert numpy.array_equal(errors(folder, n_jobs=2), errors(folder))
"""
    path = os.pathsep.join([os.path.dirname(__file__), *sys.path])
    subprocess.run(
        [sys.executable, "-c", script], check=True, env=os.environ | {"PYTHONPATH": path}
    )
    assert len(list(tmp_path.iterdir())) > 1
