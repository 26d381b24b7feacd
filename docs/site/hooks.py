"""What MkDocs needs beyond the Markdown: a home page, the reference, and rendered formulas."""

import html
import re
from pathlib import Path
from typing import Any

import griffe
from latex2mathml.converter import convert
from mkdocs.structure.files import File, Files

import geomirror

README = Path(__file__).parents[2] / "README.md"
FORMULA = re.compile(r'<(span|div) class="arithmatex">\s*\\[(\[](.*?)\\[)\]]\s*</\1>', re.DOTALL)


def on_files(files: Files, config: Any) -> Files:
    """Add the README as the home page, and a page with the docstring of each public name."""
    home = README.read_text("utf-8").replace("](docs/", "](")
    files.append(File.generated(config, "index.md", content=home))
    lines = ["# Every name"]
    for module in (geomirror, geomirror.plot, geomirror.problems):
        lines.append(f"## `{module.__name__}`")
        for name in sorted(module.__all__, key=str.lower):
            # A report is not for users to construct, and its private fields would show.
            fields = getattr(getattr(module, name), "__dataclass_fields__", ())
            made = not any(field.startswith("_") for field in fields)
            options = f"{{heading_level: 3, merge_init_into_class: {made}}}"
            lines.append(f"::: {module.__name__}.{name}\n    options: {options}")
    files.append(File.generated(config, "reference.md", content="\n\n".join(lines)))
    return files


def on_page_content(content: str, **_: Any) -> str:
    """Turn LaTeX into MathML, which a browser draws without a script or a network."""

    def mathml(match: re.Match[str]) -> str:
        return convert(html.unescape(match[2]), display="block" if match[1] == "div" else "inline")

    return FORMULA.sub(mathml, content)


class Docstrings(griffe.Extension):
    """Prepare docstrings that were written for `help()` to be read as Markdown."""

    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring:
            prose, *examples = obj.docstring.value.partition(">>>")
            obj.docstring.value = "".join([_literal(_one_name_each(prose)), *examples])


def _one_name_each(prose: str) -> str:
    """Repeat a shared description, or each of its parameters would show the first one's default."""
    apart = lambda found: "".join(f"{name}\n{found[2]}\n" for name in found[1].split(", "))[:-1]
    return re.sub(r"^(\w+(?:, \w+)+)\n(    .*(?:\n    .*)*)", apart, prose, flags=re.MULTILINE)


def _literal(prose: str) -> str:
    """Outside code, the star of f* is no emphasis, and the second bracket of H[i][j] no link."""
    pieces = re.split(r"(`[^`]*`|\n(?:\n    .*)+)", prose)
    entity = lambda found: f"&#{ord(found[0])};"
    pieces[::2] = [re.sub(r"(?<=[^\s*])\*|(?<=\])\[", entity, piece) for piece in pieces[::2]]
    return "".join(pieces)
