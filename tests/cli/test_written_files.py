from pathlib import Path

from matplotlib.figure import Figure

COMPARE = "compare --metric euclidean --objective w1^2/2 --x0 1 --steps 1,.5 --methods ngd"


def test_a_plot_may_go_to_the_home_folder(cli, monkeypatch, tmp_path):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    assert cli(f"{COMPARE} --plot=~/out.svg").status == 0
    assert "<svg" in (tmp_path / "out.svg").read_text("utf-8")


def test_a_format_that_needs_a_missing_program_is_bad_input(cli, monkeypatch):
    def fail(*_, **__):
        raise RuntimeError("'xelatex' not found")

    monkeypatch.setattr(Figure, "savefig", fail)
    outcome = cli(f"{COMPARE} --plot out.pgf")
    assert outcome.status == 2
    assert "xelatex" in outcome.err


def test_a_table_has_no_two_columns_of_one_name(cli):
    outcome = cli("run --metric euclidean --vars fun --objective fun^2 --x0 1 --output run.csv")
    assert outcome.status == 2
    assert "rename it in --vars" in outcome.err
    assert not Path("run.csv").exists()
