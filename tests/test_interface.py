"""Programs written against a release keep working, and what is made from the code is current."""

import inspect
import re

import stjax as st
from stjax.models import CATALOG, INGREDIENTS
from tests.oracles import ROOT
from tools import catalog_page, interface


def test_no_public_name_argument_flag_or_key_has_gone():
    recorded, present = set(interface.RECORD.read_text().splitlines()), interface.lines()
    assert not sorted(recorded - present), "these are promised to users"
    assert not sorted(present - recorded), "record these with python -m tools.interface"


def test_every_model_is_exported():
    assert set(CATALOG | INGREDIENTS) <= set(st.__all__)


def test_the_catalog_page_is_current():
    page = (ROOT / "docs" / "catalog.md").read_text()
    assert page == catalog_page.page(), "run python -m tools.catalog_page"
    assert all((ROOT / "docs" / path).exists() for path in re.findall(r"\((pictures/.*)\)", page))


def test_every_public_name_is_documented():
    listed = set(re.findall(r"stjax\.(\w+)", (ROOT / "docs" / "api.md").read_text()))
    assert set(st.__all__) <= listed | set(CATALOG | INGREDIENTS)
    public = [getattr(st, name) for name in st.__all__]
    public += [getattr(st.families, name) for name in st.families.__all__]
    assert not [value for value in public if not inspect.getdoc(value)]
