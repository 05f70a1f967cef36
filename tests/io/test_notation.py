"""Model notation is read, never run."""

import inspect
import random

import pytest

import stjax as st
from stjax.models import CATALOG, INGREDIENTS


def test_notation_is_python():
    model = st.Space(st.Matern(2, st.bounded(3, 1, None), st.fixed(1.5)) + st.Nugget())
    model = model * (st.Time(st.Gaussian(1e-7)) + st.Noise([0.1, 1 / 3]))
    assert repr(eval(repr(model), vars(st))) == repr(st.parse(repr(model))) == repr(model)
    assert repr(st.parse(" st.Nugget( 2 )\n + Noise()")) == repr(st.Nugget(2) + st.Noise())


def test_a_comment_ends_with_its_line():
    model = st.parse("# zinc's model\nMatern()  # it's smooth\n + Nugget()  # 'rough'")
    assert repr(model) == repr(st.Matern() + st.Nugget())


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
        ("Space(" * 12 + "Noise()" + ")" * 12, "12 calls deep"),
        ("Noise([" + "1," * 2_000_001 + "])", "2,000,000 numbers"),
        ("Matern()" + ".x" * 200_000, "other characters"),
        ("Heteroscedastic(Nugget(), CustomSurface(1))", "no model 'CustomSurface'"),
    ],
    ids=lambda value: value[:24],
)
def test_mistakes(text, message):
    with pytest.raises(st.StjaxError, match=message):
        st.parse(text)


VALUES = [
    *[
        "0",
        "1",
        "2",
        "0.5",
        "-2.5",
        "1e999",
        "1e-300",
        "1e300",
        "9" * 400,
        "None",
        "True",
        "'time'",
    ],
    *["[]", "[[]]", "[1, 2]", "(0.5,)", "[[1, 0], [0, 1]]", "[[1], [2, 3]]", "[[[0.1, 0.2]]]"],
]
PLAIN = ["Gaussian()", "Nugget()", "Noise()", "PowerVariogram()", "Coregionalized(Exponential())"]
KNOWN = CATALOG | INGREDIENTS


def random_call(rng, name, depth):
    """A call that has the arguments it needs, of which any may be of the wrong kind."""

    def model():
        nested = depth and rng.random() < 0.4
        text = random_call(rng, rng.choice([*KNOWN]), depth - 1) if nested else rng.choice(PLAIN)
        return rng.choice(["{}"] * 5 + ["{} + {}", "{} * {}", "[{}, {}]"]).format(text, PLAIN[0])

    def value():
        form = rng.choice(["{}"] * 6 + ["fixed({})", "bounded({}, {}, None)", "LinearSurface({})"])
        return form.format(*rng.choices(VALUES, k=2))

    arguments = []
    for key, parameter in inspect.signature(KNOWN[name]).parameters.items():
        needed = parameter.default is parameter.empty
        if key[0] != "_" and (needed or rng.random() < 0.3):
            arguments.append(f"{key}={model() if rng.random() < 0.1 + 0.8 * needed else value()}")
    return f"{name}({', '.join(arguments)})"


def is_read(text):
    """Whether text gives a model, which must then read back. Only our own errors may stop it."""
    try:
        model = st.parse(text)
    except st.StjaxError:
        return False
    assert isinstance(model, st.Model), text
    assert repr(st.parse(repr(model))) == repr(model), text
    return True


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("rounds", [4, pytest.param(40, marks=pytest.mark.slow)])
def test_any_call_gives_a_model_or_our_own_error(rounds):
    rng = random.Random(rounds)
    read = [is_read(random_call(rng, name, 2)) for name in [*KNOWN] * rounds]
    assert 0.1 < sum(read) / len(read) < 0.9


def test_any_damage_gives_a_model_or_our_own_error():
    rng, read = random.Random(0), []
    whole = (
        "Heteroscedastic(Matern(nu=fixed(1.5)), LinearSurface([1, -2e-3], of='coords')) + Noise()"
    )
    for _ in range(1500):
        text = list(whole)
        for _ in range(rng.randint(1, 3)):
            start = rng.randrange(len(text))
            text[start : start + rng.randint(0, 3)] = rng.choice(
                "()[]{},.=+-*:#'\"\\ \n\0019ej_\u00e9\ud800"
            )
        read.append(is_read("".join(text)))
    assert any(read) and not all(read)
