"""From the text of an option to a point, a domain, a metric or an objective."""

import math
import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import geomirror as gm
from geomirror.arrays import Array, Function, Shape, count, floats
from geomirror.cli import names, values
from geomirror.cli.formula import Formula, parse
from geomirror.cli.formula.operations import describe
from geomirror.cli.formula.vocabulary import Vocabulary, spelling
from geomirror.cli.modules import is_reference, load_reference, refuse_data
from geomirror.errors import ArgumentError, LimitError
from geomirror.points import Layout, Leaf, Point
from geomirror.problems import Problem


class SizedProduct(gm.Product):
    """A product that knows the lengths of its parts, and so can cut a flat list into a point."""

    def __init__(self, parts: tuple[gm.Domain, ...], lengths: tuple[int, ...]) -> None:
        super().__init__(parts)
        self.lengths = lengths

    def __dim__(self) -> tuple[int, ...]:
        return self.lengths

    def cut(self, flat: Array, flag: str) -> Point:
        """The point with these entries."""
        layout = self.__sized__(self.lengths)
        if flat.shape != (layout.size,):
            raise ArgumentError(
                f"{flag} has {flat.size} entries, but the parts of --domain have {layout.size}. "
                "Give each part its length, as in product(simplex^3, orthant^2)."
            )
        return layout.restore(flat)


@dataclass
class Reader:
    """Reads options in the user's names, for points with one layout.

    The layout is None until an option has shown it.
    """

    vocabulary: Vocabulary
    layout: Layout | None = None

    def numbers(self, text: str) -> Array:
        """A list of numbers, or a list of lists."""
        return values.numbers(text, self.vocabulary)

    def point(self, text: str, flag: str) -> Point:
        """A list, `name=value` for each of --vars, or an array or a tree from a file."""
        if is_reference(text):
            found = load_reference(text)
            return found if isinstance(found, list | tuple | dict) else floats(found, text)
        if "=" not in text:
            return self.numbers(text)
        pairs = [(spelling(name), each) for name, each in values.assignments(text, flag)]
        order = list(map(spelling, self.vocabulary.variables))
        if sorted(name for name, _ in pairs) != sorted(order):
            raise ArgumentError(f"{flag} is {text!r}; it must give each name of --vars one value.")
        return np.concatenate([self.numbers(dict(pairs)[name]).ravel() for name in order])

    def domain(self, text: str) -> gm.Domain:
        """A domain by name, or from a file."""
        found = None
        if call := values.called(text, names.DOMAINS):
            name, parts = call
            if name == "product":
                return self._product(parts)
            make, form = names.DOMAINS[name]
            found = make(**self._arguments(name, parts, form, None))
        elif is_reference(text):
            found = load_reference(text)
        if not isinstance(found, gm.Domain):
            raise ArgumentError(
                f"--domain is {text!r}; it must be one of {names.usage(names.DOMAINS)}, or a "
                "domain in a file, as model.py:domain."
            )
        return found

    def metric(self, text: str, where: gm.Domain | None) -> gm.Metric:
        """A metric by name, as a formula for H(w), or from a file."""
        found: Any = self._named_metric(text, where)
        if found is None:
            found = load_reference(text) if is_reference(text) else self._tensor(text)
        if isinstance(found, type) and issubclass(found, gm.Metric):
            found = found()
        if not isinstance(found, gm.Metric):
            return gm.TensorMetric(found, domain=where or gm.Reals())
        if where not in (None, found.domain):
            raise ArgumentError(
                f"{found} lives on {found.domain}, but the problem is on {where}. Choose another "
                "metric, or give this one's domain as --domain."
            )
        return found

    def scalar_function(self, text: str) -> Function:
        """An objective or a potential, as a formula or from a file."""
        if is_reference(text):
            return load_reference(text)
        formula = self._formula(text, "function")
        if math.prod(formula.shape) != 1:
            raise ArgumentError(
                f"{text!r} is {describe(formula.shape)}; it must be a number. Wrap it in sum(...)."
            )
        return formula

    def check_names(self, layout: Layout) -> None:
        """Refuse --vars unless it names each entry of such a point."""
        if len(self.vocabulary.variables) not in (0, layout.size):
            raise ArgumentError(
                f"--vars has {len(self.vocabulary.variables)} name(s), but the point has "
                f"{layout.size} entries; give one name for each."
            )

    def _product(self, parts: list[str]) -> gm.Domain:
        if not parts:
            raise ArgumentError("product needs its parts, as in product(simplex^3, orthant^2).")
        powers = [re.fullmatch(r"(.*?)(?:\^\s*([0-9]+))?", part, re.DOTALL) for part in parts]
        lengths = (count(int(m[2] or 1), "a part's length", at_least=1) for m in powers if m)
        domains = tuple(self.domain(m[1]) for m in powers if m)
        if any(isinstance(part, gm.Product) for part in domains):
            raise ArgumentError("a product holds a product; list all the parts in one.")
        return SizedProduct(domains, tuple(lengths))

    def _named_metric(self, text: str, where: gm.Domain | None) -> gm.Metric | None:
        if call := values.called(text, names.PYTHON_METRICS):
            raise ArgumentError(
                f"a formula cannot say the metric {call[0]}. Put it in model.py, and pass "
                f"model.py:metric:\n  import geomirror as gm\n"
                f"  metric = gm.{names.PYTHON_METRICS[call[0]]}"
            )
        if call := values.called(text, names.DOMAIN_METRICS):
            name, parts = call
            default = {"euclidean": gm.Reals(), "von-neumann": gm.PositiveDefinite()}.get(name)
            if parts or not (where or default):
                choices = names.usage(names.DOMAINS)
                raise ArgumentError(f"the metric {name} needs --domain, from {choices}.")
            return names.DOMAIN_METRICS[name](where or default)
        if not (call := values.called(text, names.METRICS)):
            return None
        name, parts = call
        if name == "product":
            return self._product_metric(parts, where)
        make, form = names.METRICS[name]
        if name == "induced":
            return self._induced(values.bind(name, parts, form), where)
        arguments = self._arguments(name, parts, form, where)
        if name in ("inverse", "pullback"):
            arguments["domain"] = where or gm.Reals()
        return make(**arguments)

    def _arguments(
        self, name: str, parts: list[str], form: str, where: gm.Domain | None
    ) -> dict[str, Any]:
        """Each argument, read as what its parameter's name says that it is."""
        readers: dict[str, Function] = {
            "within": self.domain,
            "metric": lambda text: self.metric(text, where),
            "base": lambda text: self._inner(None).metric(text, None),
            "inverse": lambda t: load_reference(t) if is_reference(t) else self._tensor(t),
            "mapping": self.mapping,
        }
        number = lambda text: values.value(text, self.vocabulary)
        bound = values.bind(name, parts, form)
        return {key: readers.get(key, number)(text) for key, text in bound.items()}

    def _inner(self, layout: Layout | None, letters: str = "wx") -> "Reader":
        """A reader for functions of another point, to which --vars does not apply."""
        return Reader(replace(self.vocabulary, variables=(), letters=letters), layout)

    def _product_metric(self, parts: list[str], where: gm.Domain | None) -> gm.Metric:
        if not isinstance(where, SizedProduct) or len(parts) != len(where.lengths):
            raise ArgumentError(
                "a product of metrics needs a --domain with as many parts, as in --metric "
                '"product(euclidean, entropy)" --domain "product(reals^2, simplex^3)".'
            )
        each = zip(parts, where.parts, where.lengths, strict=True)
        return gm.ProductMetric(
            tuple(self._inner(part.__sized__(n)).metric(text, part) for text, part, n in each)
        )

    def _induced(self, bound: dict[str, str], where: gm.Domain | None) -> gm.Metric:
        u0 = self.numbers(bound["u0"])
        inner = self._inner(Leaf(u0.shape), "u")
        metric = gm.InducedMetric(inner.mapping(bound["mapping"]), u0, domain=where)
        self.layout = self.layout or metric.domain.__layout__(metric.start, "w", start=True)
        return metric

    def mapping(self, text: str) -> Function:
        """A function of the point with values of any shape, as a formula or from a file."""
        return load_reference(text) if is_reference(text) else self._formula(text, "function")

    def _formula(self, text: str, role: str) -> Formula:
        """A formula in the point. It sees a tree as the flattened vector."""
        refuse_data(text, role)
        if self.layout is None:
            raise ArgumentError("a formula needs --dim, the length of w, or --vars.")
        self.check_names(self.layout)
        if isinstance(self.layout, Leaf) and len(self.layout.shape) in (1, 2):
            return parse(text, self.layout.shape, self.vocabulary)
        return replace(parse(text, self.layout.size, self.vocabulary), join=self.layout.join)

    def _tensor(self, text: str) -> Formula:
        text = text.strip()
        if re.fullmatch(r"[A-Za-z_-]{4,}(:.*)?", text) and text not in self.vocabulary:
            raise ArgumentError(
                f"the metric {text!r} is unknown; give a formula, file.py:name, or one of "
                f"{', '.join(names.DOMAIN_METRICS)}, {names.usage(names.METRICS)}."
            )
        if self.layout is None and values.is_list(text):
            self.layout = Leaf((len(values.split(text[1:-1])),))
        formula = self._formula(text, "metric")
        assert self.layout is not None
        size = self.layout.size
        if formula.shape != (size, size) and not math.prod(formula.shape) == size == 1:
            remedies = {0: "Multiply it by I.", 1: "Wrap it in diag(...)."}
            raise ArgumentError(
                f"the metric {text!r} is {describe(formula.shape)}; it must be a {size} by "
                f"{size} matrix. {remedies.get(len(formula.shape), '')}".strip()
            )
        return formula


def dimension(text: str) -> int | Shape:
    """The value of --dim: a length, or a shape such as 3x2."""
    if not re.fullmatch(r"\s*[-+]?[0-9]+(\s*[x×,]\s*[0-9]+)*\s*", text):
        raise ArgumentError(f"--dim is {text!r}; it must be a length, or a shape such as 3x2.")
    shape = tuple(count(int(n), "--dim", at_least=1) for n in re.split(r"[x×,]", text))
    return shape if len(shape) > 1 else shape[0]


def problem(text: str, dim: int, seed: int) -> Problem | None:
    """A ready-made objective, by name or from a file; else None."""
    if is_reference(text):
        found = load_reference(text)
        return found if isinstance(found, Problem) else None
    for name, make in names.PROBLEMS.items():
        if values.key(text) == values.key(name):
            if dim > names.MAX_PROBLEM_DIM:
                limit = names.MAX_PROBLEM_DIM
                raise LimitError(f"--dim is {dim:,}; the limit for {name} is {limit:,}.")
            return make(dim, seed)
    refuse_data(text, "function")
    return None
