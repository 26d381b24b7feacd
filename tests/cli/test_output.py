import csv
import json
import os
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import geomirror as gm

# Each step halves the point.
RUN = "run --metric euclidean --objective ‖w‖²/2 --x0 4,8 --method ngd --step .5 --maxiter 2"
COMPARE = "compare --metric euclidean --objective w1^2/2 --x0 1 --steps 1,.5 --methods ngd"
ERRORS = [np.exp(-1), np.exp(-1) - 0.25]


@pytest.mark.parametrize(("names", "heads"), [("", "w[0],w[1]"), ("--vars μ,s", "μ,s")])
def test_a_run_as_a_table(cli, names, heads):
    outcome = cli(f"{RUN} {names} --output run.CSV --json")
    rows = [f"iteration,fun,{heads}", "0,40.0,4.0,8.0", "1,10.0,2.0,4.0", "2,2.5,1.0,2.0"]
    header, *body = Path("run.CSV").read_text("utf-8").splitlines()
    assert header == rows[0]
    assert_allclose(np.loadtxt(body, delimiter=","), np.loadtxt(rows[1:], delimiter=","))
    assert outcome.json["path"] is None


@pytest.mark.parametrize("line", [f"{RUN} --vars a,b", COMPARE])
def test_a_json_file_holds_what_is_printed(cli, line):
    assert cli(f"{line} --json --output r.json").json == json.loads(Path("r.json").read_text())


@pytest.mark.parametrize("name", ["run.npz", "run", "run.out"])
def test_any_other_name_is_an_archive(cli, name):
    outcome = cli(f"{RUN} --vars a,b --output {name}")
    assert_allclose(gm.load(name).x, [1, 2])
    assert list(gm.load(name).vars) == ["a", "b"]
    assert ("will be an .npz archive" in outcome.err) == (name == "run.out")


def test_a_comparison_as_a_table_needs_no_pandas(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    cli(f"{COMPARE} --output c.csv")
    rows = list(csv.DictReader(Path("c.csv").read_text().splitlines()))
    assert [(row["method"], row["iterations"]) for row in rows] == [
        ("NaturalGradient", "1"),
        ("NaturalGradient", "2"),
    ]
    assert_allclose([float(row["error"]) for row in rows], ERRORS)


def test_the_table_of_a_comparison_is_its_frame(cli):
    pandas = pytest.importorskip("pandas")
    cli(f"{COMPARE} --output c.csv")
    settings = {"steps": [1, 0.5], "methods": [gm.NaturalGradient]}
    frame = gm.compare(lambda w: w[0] ** 2 / 2, [1], gm.Euclidean(), **settings).to_frame()
    tables = (each.drop(columns="seconds") for each in (pandas.read_csv("c.csv"), frame))
    pandas.testing.assert_frame_equal(*tables, check_dtype=False)


def test_a_comparison_as_an_archive(cli):
    cli(f"{COMPARE} --output c.npz")
    with np.load("c.npz") as archive:
        arrays = dict(archive)
    assert_allclose(arrays["errors/NaturalGradient"], ERRORS)
    assert np.diff(arrays["costs/NaturalGradient/gradients"]) == 1


@pytest.mark.parametrize("name", ["r.csv", "r.json", "r.npz"])
@pytest.mark.parametrize("line", [RUN, COMPARE])
def test_a_full_disk_keeps_the_old_file_and_prints_the_answer(cli, monkeypatch, line, name):
    def full(_):
        raise OSError(28, "No space left on device")

    Path(name).write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    outcome = cli(f"{line} --output {name}")
    assert (outcome.status, Path(name).read_text()) == (2, "old")
    assert list(Path().iterdir()) == [Path(name)]
    assert "NaturalGradient" in outcome.out


@pytest.mark.parametrize(
    "option", ["--output c.xlsx", "--output no/c.csv", "--output c.csv/", "--plot c.doc"]
)
def test_a_bad_destination_is_refused_before_the_work(cli, option):
    outcome = cli(f"compare --metric euclidean --x0 1 --objective missing.py:f {option}")
    assert (outcome.status, outcome.out) == (2, "")
    assert outcome.err.startswith(f"geomirror: {option.split()[0]} is")


@pytest.mark.parametrize("name", ["my data.csv", "data.npy", "data.txt"])
def test_a_data_file_gets_a_model_that_works(cli, name):
    data = np.array([[1, 0, 3], [0, 2, 8], [1, 1, 7]])
    np.savetxt("my data.csv", data, delimiter=",", encoding="utf-8-sig")
    np.savetxt("data.txt", data)
    np.save("data.npy", data)
    refusal = cli(f"run --objective '{name}'")
    advice, *model = refusal.err.splitlines()
    assert (refusal.status, len(model)) == (2, 3)
    assert "model.py:loss" in advice
    Path("model.py").write_text("\n".join(map(str.strip, model)))
    outcome = cli("run --metric euclidean --x0 0,0 --objective model.py:loss --json")
    assert_allclose(outcome.json["x"], [3, 4], rtol=1e-5)


@pytest.mark.parametrize(
    "line",
    [
        "check H.csv",
        "check I --dim 2 --set A=A.xlsx",
        "run --objective linear --x0 start.txt",
        "run --objective linear --potential psi.csv",
    ],
)
def test_a_data_file_is_known_in_any_option(cli, line):
    assert "is a data file" in cli(line).err
