"""The HTML report, in a real browser."""

import os
import shutil
import subprocess
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib import colormaps, image

from tests.oracles import DATA

NAMES = ("chromium", "chromium-browser", "google-chrome", "chrome")
BROWSER = os.environ.get("STJAX_BROWSER") or next(filter(None, map(shutil.which, NAMES)), None)
TITLE = "</title><script>document.title = 'ran'</script>"
COLUMN = '="><iframe>$\\no{$'
CONFIG = f'''[data]
file = "data.csv"
coords = ['<b>x</b>', "y"]
formula = '`{COLUMN}` ~ `<i>dist</i>`'
[fit]
model = "Exponential() + Nugget()"
[validate]
[targets]
file = "grid.csv"
[output]
title = "{TITLE}"
# </pre><h3>
'''


class Contents(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data


def assert_only_text(html):
    page = Contents(html)
    assert not {"script", "iframe", "b", "i", "h3"} & {tag for tag, _ in page.tags}
    assert all(text in page.text for text in (TITLE, COLUMN, "<i>dist</i>", "rmse"))
    sources = [attributes["src"] for _, attributes in page.tags if "src" in attributes]
    assert len(sources) == 5 and all(s.startswith("data:image/png") for s in sources)


def test_the_report_shows_by_itself_and_names_stay_text(stjax, tmp_path):
    names = {"x": "<b>x</b>", "dist": "<i>dist</i>", "zinc": COLUMN}
    for source, copy in {"meuse.csv": "data.csv", "meuse_grid.csv": "grid.csv"}.items():
        pd.read_csv(DATA / source).rename(columns=names).to_csv(copy, index=False)
    Path("study.toml").write_text(CONFIG)
    assert stjax("run", "study.toml", "--out", "out")[0] == 0
    alone = Path(shutil.move("out/report.html", tmp_path))
    shutil.rmtree("out")
    assert_only_text(alone.read_text("utf-8"))
    if BROWSER is None:
        pytest.skip("The rest needs Chromium or Chrome, on the PATH or named in STJAX_BROWSER.")

    flags = "--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking"
    flags += "--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={tmp_path / 'profile'}"
    flags += "--enable-logging=stderr", "--window-size=1100,3200", "--screenshot=page.png"
    command = [BROWSER, *flags, "--dump-dom", alone.as_uri()]
    shown = subprocess.run(command, capture_output=True, text=True, check=True, timeout=300)
    assert_only_text(shown.stdout)
    assert "CONSOLE" not in shown.stderr  # where it would report whatever it could not load
    pixels = np.rint(image.imread("page.png")[..., :3] * 255) @ [65536, 256, 1]
    for name in ("viridis", "magma"):  # the two maps are painted
        colors = colormaps[name](np.arange(256), bytes=True)[:, :3] @ [65536, 256, 1]
        assert np.isin(pixels, colors).sum() > 5000
