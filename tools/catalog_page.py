"""Write docs/catalog.md from the code: `python -m tools.catalog_page`.

It draws the pictures that are missing. Delete one to have it drawn again.
"""

import inspect
import re
import sys
from pathlib import Path

import numpy as np

import stjax as st
from stjax.models import CATALOG, INGREDIENTS
from stjax.report.catalog import GROUPS, domains, group_of, signature

DOCS = Path(__file__).parent.parent / "docs"
PEERS = ("RandomFields", "gstat", "GSTools")


def sections(family: type) -> tuple[str, str, dict[str, str]]:
    """A docstring's first paragraph, the rest, and its counterparts elsewhere."""
    text, _, block = (inspect.getdoc(family) or "").partition("\nElsewhere:\n")
    pieces = re.split(rf"^\s*({'|'.join(PEERS)}):", block, flags=re.MULTILINE)[1:]
    peers = {name: " ".join(call.split()) for name, call in zip(*[iter(pieces)] * 2, strict=True)}
    formula, _, rest = text.strip().partition("\n\n")
    return formula, rest, peers


def prose(text: str) -> str:
    """Docstring text as Markdown in which stars, bars and brackets stay what they are."""
    text = re.sub(r"^Args:\n", "\n", text, flags=re.MULTILINE)
    text = re.sub(r"^ {4}(\w+(?:, \w+)*): ", r"- `\1`: ", text, flags=re.MULTILINE)
    blocks = []
    for block in text.split("\n\n"):
        pieces = block.split("`")
        pieces[::2] = [re.sub(r"([*\[\]])", r"\\\1", p).replace("<", "&lt;") for p in pieces[::2]]
        blocks.append(block if block.startswith("    ") else "`".join(pieces).strip("\n"))
    return "\n\n".join(blocks)


def entry(name: str, family: type) -> str:
    formula, rest, _ = sections(family)
    blocks = [f"### {name}", f"`{signature(family)}`"]
    if name in CATALOG:
        blocks.append(f"![{name}](pictures/catalog/{name}.png)")
    blocks += [f"```text\n{formula}\n```", prose(rest)]
    if found := domains(family):
        blocks.append("Domains: " + "; ".join(f"`{k}` {prose(v)}" for k, v in found.items()) + ".")
    return "\n\n".join(filter(None, blocks))


def page() -> str:
    everything = CATALOG | INGREDIENTS
    groups = {
        title: sorted(name for name, family in everything.items() if group_of(family) == title)
        for title in GROUPS.values()
    }
    blocks = [
        "# Catalog",
        "This page is made from the code by `python -m tools.catalog_page`. [Models](models.md) "
        "gives the conventions, and the [last table](#counterparts) each model's name elsewhere. "
        "A picture shows one example: the covariance or variogram against distance, or as a color "
        "over the lags, with red above 0 and blue below.",
        "| Group | Models |\n| --- | --- |\n"
        + "\n".join(
            f"| {title} | {', '.join(f'[{name}](#{name.lower()})' for name in names)} |"
            for title, names in groups.items()
        ),
    ]
    for title, names in groups.items():
        blocks += [f"## {title}", *(entry(name, everything[name]) for name in names)]
    rows = [
        f"| [{name}](#{name.lower()}) | "
        + " | ".join(prose(peers.get(peer, "")).replace("|", "&#124;") for peer in PEERS)
        + " |"
        for name in sorted(CATALOG)
        if (peers := sections(CATALOG[name])[2])
    ]
    header = [f"| stjax | {' | '.join(PEERS)} |", "| --- " * 4 + "|"]
    blocks += [
        "## Counterparts",
        "Each call gives the same function, in terms of the stjax parameters. An empty cell, or a "
        "model that is not listed, means that we know of no counterpart.",
        "\n".join(header + rows),
    ]
    return "\n\n".join(blocks) + "\n"


def draw(model: st.Model, dim: int, geographic: bool, path: Path) -> None:
    from matplotlib.figure import Figure
    from PIL import Image

    traits, figure = model.traits, Figure((3.0, 2.0), 100, layout="constrained")
    axes, count = figure.subplots(), traits.variables or 1
    crs, sign = "EPSG:4326" if geographic else None, -1 if traits.order == 0 else 1
    reach = 3.0
    name = {None: "covariance", 0: "variogram"}.get(traits.order, "generalized cov.")

    def values(x: np.ndarray, y: np.ndarray, i: int = 0, j: int = 0) -> np.ndarray:
        def points(x: np.ndarray, y: np.ndarray, variable: int) -> st.Points:
            coords = np.c_[x, 0 * y if traits.time else y, np.zeros((len(x), dim))][:, :dim]
            variables = np.full(len(x), variable) if count > 1 else None
            return st.Points(coords, y if traits.time else None, variables, crs=crs)

        start = np.full(1, 0.0 if traits.stationary else 0.5)
        return sign * np.asarray(model.matrix(points(x, y, i), points(start, start, j)))[:, 0]

    if count == 1 and not traits.isotropic and (dim > 1 or traits.time):
        x, y = np.meshgrid(*[np.linspace(-reach, reach, 49)] * 2)
        image = values(x.ravel(), y.ravel()).reshape(x.shape)
        top = np.abs(image).max()
        levels = np.linspace(-top, top, 22)
        axes.contourf(x, y, image, levels, cmap="RdBu_r")
        axes.set(xlabel="h" if traits.time else "x", ylabel="u" if traits.time else "y")
    else:
        x = np.linspace(0, 4 * reach / 3, 401) if count == 1 else np.linspace(-3, 3, 401)
        if count == 1 and values(x, 0 * x)[-1] < -0.02:  # show the swings
            x = 4 * x
        for i, j in [(0, 0), (1, 1), (0, 1)][: 1 if count == 1 else 3]:
            axes.plot(x, values(x, 0 * x, i, j), label=f"{i}, {j}")
        if model.measurement_error:
            axes.plot(0, model.matrix(np.zeros((1, dim)))[0, 0], "o", color="C0")
        axes.axhline(0, color="0.7", linewidth=0.6)
        axes.set(xlabel="r" if count == 1 else "h", ylabel=name)
        if count > 1:
            axes.legend(fontsize=7, frameon=False)
    axes.tick_params(labelsize=8)
    figure.savefig(path)
    Image.open(path).convert("RGB").quantize(48).save(path, optimize=True)


if __name__ == "__main__":
    from tests.models.catalog import GEOGRAPHIC, MODELS, dimension

    (DOCS / "catalog.md").write_text(page())
    folder = DOCS / "pictures" / "catalog"
    folder.mkdir(parents=True, exist_ok=True)
    for name in CATALOG:
        if not (path := folder / f"{name}.png").exists():
            print(name, file=sys.stderr)
            draw(MODELS[name], dimension(name), name in GEOGRAPHIC, path)
