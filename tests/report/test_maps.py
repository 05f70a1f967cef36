"""Maps put values in the right place."""

import numpy as np
import pytest

import stjax as st
from stjax.report.maps import draw_map, write_map


def test_x_runs_right_and_y_up():
    nodes = st.Grid((5, 3)).points()
    image = draw_map(nodes, {"": nodes.coords @ [1, 10]}, "", None, "gray").axes[0].images[0]
    assert image.origin == "lower" and list(image.get_extent()) == [-0.5, 4.5, -0.5, 2.5]
    assert image.get_array()[1, 4] == 14


@pytest.mark.parametrize("coords", ["x", "x,y", "x,y,z"])
@pytest.mark.parametrize("time", [None, "t"])
def test_any_targets_can_be_drawn_and_titles_stay_text(tmp_path, coords, time):
    rng = np.random.default_rng(0)
    table = {"x": rng.uniform(size=24), "y": rng.uniform(size=24), "z": np.arange(24) % 2}
    data = st.read(table | {"t": np.arange(24) // 12}, coords, "x", time)
    write_map(tmp_path / "map.png", data, {"": data.values}, r"$\nosuch{$", data)
    assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")
