"""`unconstrain`, `fixed` and `bounded`."""

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as hs

import stjax as st


def test_fixed_parameters_stay_out_and_bounded_ones_inside():
    model = st.Matern(st.fixed(2.0), st.bounded(5.0, 1.0, 10.0), st.bounded(1.0, None, 3.0))
    theta, rebuild = st.unconstrain(model + st.Noise([0.1, 0.2]), 2)
    assert rebuild(theta).terms[0].parameters() == pytest.approx(model.parameters())
    assert list(rebuild(np.array([-1e9, 1e9])).terms[0].parameters().values()) == [2, 1, 3]


@given(hs.lists(hs.floats(allow_nan=False, allow_infinity=False), min_size=6, max_size=6))
def test_any_vector_gives_a_model_that_the_constructor_accepts(vector):
    model = st.Gneiting(tau=st.bounded(1.0, 0.1, 1.2))
    rebuilt = st.unconstrain(model, 3)[1](vector)
    assert st.unconstrain(st.parse(repr(rebuilt)), 3)[0].shape == (6,)
    assert 1.5 * rebuilt.beta * (1 - 1e-15) <= rebuilt.tau <= 1.2


def test_a_closed_end_is_valid_and_has_a_vector():
    theta, rebuild = st.unconstrain(st.PoweredExponential(alpha=2) + st.Nugget(0), 2)
    assert list(rebuild(theta).parameters().values()) == pytest.approx([1, 1, 2, 0], abs=1e-8)


def test_traced_values_pass_unchecked():
    assert jax.jit(lambda scale: st.Exponential(scale=scale).scale)(-1.0) == -1


def test_concrete_values_are_checked_inside_jit():
    with pytest.raises(st.InvalidModelError, match="scale"):
        jax.jit(lambda variance: st.Exponential(variance, -1.0))(1.0)


def test_names_number_a_family_that_is_used_twice():
    names = list((st.Nugget() + st.Space(st.Nugget()) * st.Noise()).parameters())
    assert names == ["Nugget_1.variance", "Nugget_2.variance", "Noise.variance"]


def test_mistakes():
    with pytest.raises(st.OptionError, match="shape"):
        st.unconstrain(st.Nugget(), 2)[1](np.zeros(3))
    with pytest.raises(st.InvalidModelError, match="Change the units"):
        st.unconstrain(st.Nugget(1e80), 2)
