"""Models with parameters that vary."""

import stjax as st

_SLOPE = st.LinearSurface([0.3, -0.2], center=1)
_ELLIPSES = st.LinearSurface([[0.3, 0.0], [-0.2, 0.4]], [0.1, -0.3], center=1)

EXAMPLES = {
    "Heteroscedastic": st.Heteroscedastic(
        st.Exponential() + st.Nugget(0.1), st.BumpSurface([0.5, -0.3], [[0, 0], [2, 1]], 1.5)
    ),
    "Paciorek": st.Paciorek(st.Exponential(), log_scale=_SLOPE, anisotropy=_ELLIPSES),
    "NonstationaryMatern": st.NonstationaryMatern(log_nu=_SLOPE, log_scale=_SLOPE),
    "NonstationaryCauchy": st.NonstationaryCauchy(log_gamma=_SLOPE, log_scale=_SLOPE),
    "SingleProcess": st.SingleProcess(
        st.Exponential(), [[0.3, -0.6], [-0.6, -0.4]], [0.5, -1], _SLOPE, anisotropy=_ELLIPSES
    ),
}
