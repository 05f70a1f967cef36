"""Derivatives and averages in time."""

import stjax as st

_VARIOGRAM = st.Space(st.PowerVariogram()) + st.Time(st.PowerVariogram(alpha=st.fixed(2)))

EXAMPLES = {
    "TimeDerivative": st.TimeDerivative(st.ReversedGneiting(st.Cauchy())),
    "field and derivative": st.TimeDerivative(
        st.Space(st.Exponential()) * st.Time(st.TwoExponential()), joint=True
    ),
    "ComposedDerivative": st.ComposedDerivative(st.Cauchy(), _VARIOGRAM),
    "TimeAverage": st.TimeAverage(st.ReversedGneiting(st.Gaussian() + st.Exponential()), 0.7),
    "field and average": st.TimeAverage(
        st.Space(st.Exponential()) * st.Time(st.Exponential()), st.bounded(0.5, 0, 2), joint=True
    ),
    "sampled average": st.TimeAverage(st.Metric(st.Exponential()), samples=3, joint=True),
    "ReversedGneiting": st.ReversedGneiting(),
}
