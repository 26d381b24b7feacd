import json
import os
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_equal

import geomirror as gm


def halving(**options):
    method = gm.NaturalGradient(0.5)
    return gm.minimize(lambda w: w @ w / 2, [4, -8], gm.Euclidean(), method, maxiter=2, **options)


@pytest.mark.parametrize("keep_path", [False, True])
def test_a_result_comes_back_whole(tmp_path, keep_path):
    result = halving(keep_path=keep_path)
    result.update(note="η = ½", file=np.arange(3), score=np.nan)
    result.save(tmp_path / "my run")
    loaded = gm.load(tmp_path / "my run")
    assert_equal(list(loaded.items()), list(result.items()))
    assert list(map(type, loaded.values())) == list(map(type, result.values()))
    assert [path.name for path in tmp_path.iterdir()] == ["my run"]


def test_a_file_of_version_1_opens():
    result = gm.load(Path(__file__).with_name("result_v1.npz"))
    assert_equal(result.path, [[4, -8], [2, -4], [1, -2]])
    assert_equal([result.x, result.history], [[1, -2], [40, 10, 2.5]])
    assert (result.fun, result.residual, result.nit, result.njev, result.success) == (
        2.5,
        2,
        2,
        3,
        False,
    )
    assert result.status is gm.Status.MAXITER
    assert result.method == "NaturalGradient(step=0.5)"
    assert result.message.startswith("reached maxiter")


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def fail(file, **arrays):
        file.write(b"half")
        raise OSError("disk full")

    halving().save(tmp_path / "run.npz")
    monkeypatch.setattr(np, "savez", fail)
    with pytest.raises(OSError, match="disk full"):
        halving(keep_path=True).save(tmp_path / "run.npz")
    assert gm.load(tmp_path / "run.npz").path is None
    assert len(list(tmp_path.iterdir())) == 1


def test_a_damaged_file_is_refused_or_unharmed(tmp_path):
    path, result, refused = tmp_path / "run.npz", halving(keep_path=True), 0
    result.save(path)
    whole = path.read_bytes()
    for i in range(0, len(whole), 13):
        for damaged in (whole[:i], whole[:i] + bytes([whole[i] ^ 0x55]) + whole[i + 1 :]):
            path.write_bytes(damaged)
            try:
                assert_equal(dict(gm.load(path)), dict(result))
            except gm.FileFormatError:
                refused += 1
    assert refused > len(whole) / 13


@pytest.mark.parametrize(
    ("entries", "words"),
    [
        ({"geomirror": json.dumps({"version": 3})}, "version 3.*Upgrade"),
        ({"x": [1, 2]}, "not written by"),
        ({"geomirror": np.array([print], dtype=object)}, "not written by"),
    ],
)
def test_a_newer_or_foreign_file_is_named_as_such(tmp_path, entries, words):
    np.savez(tmp_path / "run.npz", **entries)
    with pytest.raises(gm.FileFormatError, match=words):
        gm.load(tmp_path / "run.npz")


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX modes")
@pytest.mark.parametrize("mode", [0o600, 0o640, 0o664, 0o400])
def test_saving_keeps_the_mode_and_hides_the_draft(tmp_path, monkeypatch, mode):
    path, result, drafts, savez = tmp_path / "run.npz", gm.Result(x=np.ones(2)), [], np.savez

    def watched(file, **arrays):
        drafts.append(os.fstat(file.fileno()).st_mode & 0o777)
        savez(file, **arrays)

    (tmp_path / "plain").touch()
    result.save(path)
    assert path.stat().st_mode == (tmp_path / "plain").stat().st_mode
    path.chmod(mode)
    monkeypatch.setattr(np, "savez", watched)
    result.save(path)
    assert (path.stat().st_mode & 0o777, drafts) == (mode, [0o600])
