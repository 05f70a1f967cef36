"""Models of longitude and latitude."""

import stjax as st

EXAMPLES = {"GreatCircle": st.GreatCircle(st.Exponential(scale=150.0) + st.Nugget(0.1))}
GEOGRAPHIC = ["GreatCircle"]
