"""Models of several variables."""

import stjax as st

_SILLS = [[2, -1], [-1, 1]]
_LMC = st.Coregionalized(st.Exponential(), _SILLS)
_VARIOGRAM = st.Coregionalized(st.PowerVariogram(), _SILLS)

EXAMPLES = {
    "Coregionalized": st.Coregionalized(st.Exponential() + st.Nugget(0.1), _SILLS),
    "cross variogram": _VARIOGRAM,
    "Independent": st.Independent([st.Exponential() + st.Nugget(0.1), st.Spherical()], [1, 2]),
    "FactorModel": st.FactorModel(
        st.Independent([st.Exponential(), st.Nugget()]), [[1, 0], [0.5, 0.7], [-0.3, 0.2]]
    ),
    "Delayed": st.Delayed(_LMC, [[0.3, -0.2]]),
    "delayed in time": st.Delayed(st.Metric(_LMC), delays=[0.5]),
    "BivariateMatern": st.BivariateMatern([2, 0.5], [1, 2], [0.75, 2], 0.8, 1.75, -0.2),
    "ParsimoniousMatern": st.ParsimoniousMatern(_SILLS, 0.5, [0.5, 1.5]),
    "MultivariateGneiting": st.MultivariateGneiting(st.Exponential(), st.Gaussian()),
    "coupled by two": st.MultivariateGneiting(
        st.Gaussian(), _LMC, [[[0.8, 0.1], [0, 0.5]], [[-0.3, 0.4], [0.6, 0.2]]]
    ),
    "CrossVariogramExponential": st.CrossVariogramExponential(_VARIOGRAM),
}
