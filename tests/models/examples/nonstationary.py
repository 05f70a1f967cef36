"""Models with parameters that vary."""

import stjax as st

EXAMPLES = {
    "Heteroscedastic": st.Heteroscedastic(
        st.Exponential() + st.Nugget(0.1), st.BumpSurface([0.5, -0.3], [[0, 0], [2, 1]], 1.5)
    ),
}
