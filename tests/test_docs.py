"""The manual's code runs, and prints what it says. As a script, this redraws its figures."""

import contextlib
import io
import re
import shlex
from pathlib import Path

import pytest

import geomirror as gm
from geomirror.cli import main

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page)], ids=lambda page: page.stem
)
def test_the_code_runs_and_prints_what_is_shown(page, tmp_path):
    with contextlib.chdir(tmp_path):
        run(page)


def run(page):
    namespace, printed = {}, io.StringIO()
    for language, text in blocks(page):
        if language == "python":
            with contextlib.redirect_stdout(printed := io.StringIO()):
                exec(text, namespace)
        elif language == "text":
            assert text in printed.getvalue()
        for line in re.findall(r"^geomirror (.*)", text, re.MULTILINE) * (language == "sh"):
            assert main(shlex.split(line)) == (line == 'check "I + w w^T" --dim 3')


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_every_link_leads_somewhere(page):
    targets = re.findall(r"\]\(([\w/.-]+\.\w+)\)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_public_name_is_in_the_manual():
    words = set(re.findall(r"\w+", " ".join(page.read_text("utf-8") for page in PAGES)))
    assert {*gm.__all__, *gm.plot.__all__, *gm.problems.__all__} <= words


if __name__ == "__main__":
    run(ROOT / "README.md")
    for name in ("compare", "check", "mirrorless", "parametrization"):
        run(ROOT / "docs" / f"{name}.md")
    Path("fit.npz").unlink()
