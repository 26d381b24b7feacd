"""The released names and signatures, which later releases may only add to."""

import inspect
import json
from pathlib import Path

import pytest

import geomirror as gm

RECORD = Path(__file__).with_name("released.json")


def parameters(item):
    """Each parameter's name, its kind, and whether it may be left out."""
    try:
        found = inspect.signature(item).parameters.values()
    except (TypeError, ValueError):
        return None
    return [[p.name, p.kind.name, p.default is not p.empty] for p in found]


def surface():
    """Every public name, with the public members that our own classes define."""
    names = {}
    for module in (gm, gm.plot, gm.problems):
        for name in module.__all__:
            item, path = getattr(module, name), f"{module.__name__}.{name}"
            names[path] = parameters(item) if not issubclass_of(item, gm.Status) else None
            for kind in getattr(item, "__mro__", ()):
                if kind.__module__.startswith("geomirror"):
                    for member in {*vars(kind), *getattr(kind, "__dataclass_fields__", ())}:
                        if not member.startswith("_"):
                            value = getattr(item, member, None)
                            names[f"{path}.{member}"] = (
                                parameters(value) if callable(value) else None
                            )
    return names


def issubclass_of(item, kind):
    return isinstance(item, type) and issubclass(item, kind)


def test_every_released_call_still_binds():
    now = surface()
    for name, old in json.loads(RECORD.read_text()).items():
        assert name in now
        if old is None:
            continue
        new = {entry[0]: entry for entry in now[name]}
        positional = [entry[0] for entry in old if entry[1] == "POSITIONAL_OR_KEYWORD"]
        assert list(new)[: len(positional)] == positional, name
        for key, kind, optional in old:
            assert new[key][1] in (kind, "POSITIONAL_OR_KEYWORD"), (name, key)
            assert new.pop(key)[2] >= optional, (name, key)
        assert all(optional or kind.startswith("VAR") for _, kind, optional in new.values()), name


@pytest.mark.parametrize("name", ["matrix", "solve"])
@pytest.mark.parametrize("base", [gm.Metric, gm.TensorMetric])
def test_a_subclass_is_asked_for_what_it_overrides(base, name):
    members = {"matrix": lambda self, w: [[1.0]], "solve": lambda self, w, g: g / 4}
    if name == "matrix":
        members = {"matrix": lambda self, w: [[4.0]]}
    metric = type("Mine", (base,), members)(*[lambda w: [[1.0]]] * (base is gm.TensorMetric))
    for method in (gm.NaturalGradient(1.0), gm.Mirrorless(1.0)):
        assert gm.Stepper(metric, method, [0.0]).update([8.0]) == pytest.approx([-2.0])


if __name__ == "__main__":  # at a release, this records it
    lines = (
        f"{json.dumps(name)}: {json.dumps(found)}" for name, found in sorted(surface().items())
    )
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n")
