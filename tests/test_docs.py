"""The manual's code runs, and so does the example script."""

import re
import runpy

import pytest

import stjax as st
from tests.oracles import DATA, ROOT

BLOCK = re.compile(r"```python\n(.*?)```", re.DOTALL)
PAGES = [
    page
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
    if BLOCK.search(page.read_text())
]


@pytest.mark.parametrize(
    "page",
    [pytest.param(page, marks=[pytest.mark.manual] * (page.parent != ROOT)) for page in PAGES],
    ids=lambda page: page.name,
)
def test_code_blocks(page, monkeypatch):
    monkeypatch.chdir(ROOT)
    names = {}
    exec("\n".join(BLOCK.findall(page.read_text())), names)
    assert all(value.converged for value in names.values() if isinstance(value, st.Fit))


@pytest.fixture
def example(monkeypatch, tmp_path):
    """Runs a script of `examples` in a folder of its own, so that it leaves the manual alone."""
    (tmp_path / "docs" / "pictures").mkdir(parents=True)
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    return lambda name: runpy.run_path(f"examples/{name}.py")


def test_the_example_script(example, capsys):
    example("meuse")
    assert "Area above 500 mg/kg" in capsys.readouterr().out


def test_a_free_smoothness_on_meuse_reaches_the_gaussian_limit_and_says_so(meuse):
    fit = st.fit(st.Matern() + st.Nugget(), meuse)
    assert fit.log_likelihood >= st.fit(st.Gaussian() + st.Nugget(), meuse).log_likelihood - 1e-4
    assert fit.converged and "Matern.scale and Matern.nu" in str(fit)
    targets = st.read_targets(DATA / "meuse_grid.csv", like=meuse)
    fields = fit.simulate(targets, key=0, draws=100)
    assert abs(fields.mean(0) - fit.krige(targets).mean).max() < 0.25


@pytest.mark.slow
def test_the_posterior_example(example, capsys):
    names = example("posterior")
    assert "0 divergent" in capsys.readouterr().out
    for name, (low, high) in names["profile"].items():
        assert name not in names["draws"] or low < names["draws"][name].mean() < high
