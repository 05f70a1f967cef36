"""Models of several variables."""

import stjax as st

EXAMPLES = {
    "Coregionalized": st.Coregionalized(st.Exponential() + st.Nugget(0.1), [[2, -1], [-1, 1]]),
}
