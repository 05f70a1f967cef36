"""The map from the papers to the code names only what exists."""

import re
from functools import reduce

import stjax as st
from stjax.simulation.methods import METHODS
from tests.oracles import ROOT

QUOTED = re.findall(r"`([^`]+)`", (ROOT / "docs" / "papers.md").read_text())


def test_classes_and_functions():
    names = re.findall(r"\b(?:[A-Z]\w+|families)(?:\.\w+)?", " ".join(QUOTED))
    names = [name for name in names if name not in ("True", "False", "None")]
    assert len(names) > 100
    assert all(callable(reduce(getattr, name.split("."), st)) for name in names)


def test_methods_and_scripts():
    methods = {m[1] for text in QUOTED if (m := re.fullmatch(r'(?:method=)?"(\w+)"', text))}
    assert methods and methods <= set(METHODS)
    assert all((ROOT / text).exists() for text in QUOTED if text.startswith("examples/"))
