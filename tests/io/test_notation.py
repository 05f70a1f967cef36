"""Model notation is read, never run."""

from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as hs

import stjax as st


def test_notation_is_python():
    model = st.Space(st.Matern(2, st.bounded(3, 1, None), st.fixed(1.5)) + st.Nugget())
    model = model * (st.Time(st.Gaussian(1e-7)) + st.Noise([0.1, 1 / 3]))
    assert repr(eval(repr(model), vars(st))) == repr(st.parse(repr(model))) == repr(model)
    assert repr(st.parse(" st.Nugget( 2 )\n + Noise()")) == repr(st.Nugget(2) + st.Noise())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Matren()", "Did you mean 'Matern'"),
        ("matern()", "Did you mean 'Matern'"),
        ("Matern", r"Write Matern\(\)"),
        ("Matern(range=3)", "Did you mean 'scale'"),
        ("Matern(1, 2, 3, 4)", "too many"),
        ("Space()", "missing"),
        ("Matern(", "cannot be read"),
        ("Matern() - Nugget()", "not model notation"),
        ("Matern(scale=9**9**9)", "not model notation"),
        ("Matern().matrix([0])", "not model notation"),
        ("print('x')", "no model 'print'"),
        ("3", "not a model"),
        ("Nugget() + " * 500 + "Noise()", "limit"),
        ("Space(" * 150 + "Noise()" + ")" * 150, "nested"),
    ],
    ids=lambda value: value[:24],
)
def test_mistakes(text, message):
    with pytest.raises(st.StjaxError, match=message):
        st.parse(text)


VALUES = hs.sampled_from(
    ["0", "1", "-2.5", "1e999", "None", "True", "'a'", "[1, 2]", "[]", "9" * 400]
)
NAMES = hs.sampled_from(["Matern", "Noise", "Space", "Anisotropic", "Gneiting", "fixed", "bounded"])
TEXTS = hs.recursive(
    VALUES,
    lambda inner: (
        hs.builds(lambda f, xs: f"{f}({', '.join(xs)})", NAMES, hs.lists(inner, max_size=3))
        | hs.builds("{} {} {}".format, inner, hs.sampled_from("+*"), inner)
    ),
    max_leaves=6,
)


@settings(max_examples=400)
@given(TEXTS | hs.text(max_size=20))
def test_any_text_gives_a_model_or_our_own_error(text):
    with suppress(st.StjaxError):
        assert isinstance(st.parse(text), st.Model)
