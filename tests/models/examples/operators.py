"""Operators and space-time models whose defaults do not serve, and their other branches."""

import stjax as st

POWERS = st.Space(st.PowerVariogram()) + st.Time(st.PowerVariogram(alpha=1.5))

EXAMPLES = {
    "Advected": st.Advected(st.Metric(st.Exponential()), [0.5, -0.3]),
    "Anisotropic": st.Anisotropic(st.Exponential(), 60.0, 0.4),
    "MatrixAnisotropic": st.MatrixAnisotropic(st.Exponential(), [[1.0, 0.6], [0.0, 1.2]]),
    "Composed": st.Composed(st.Gaussian(), POWERS),
    "Bernstein of a variogram": st.Composed(st.DeWijs(), st.PowerVariogram()),
    "Descente": st.Descente(st.Cauchy()),
    "GeneralizedGneiting": st.GeneralizedGneiting(
        B=[[[1.0, 0.3], [0.3, 0.5]]], variograms=[st.Time(st.PowerVariogram())]
    ),
    "own ingredients": st.GeneralizedGneiting(
        position=st.LinearSurface([[1.0, 0.2], [0.0, 0.7]]),
        loading=st.LinearSurface([[0.5, 0.2], [-0.3, 0.4]], [0.2, -0.1]),
    ),
    "Increment": st.Increment(st.PowerVariogram(), [0.4, -0.2]),
    "Lagrangian": st.Lagrangian(st.Exponential(scale=0.5), [0.8, 0.3]),
    "SchoenbergLevy": st.SchoenbergLevy(st.PowerVariogram(), [-0.5, 1.0]),
    "series remainder": st.PowerSeries(st.Exponential(), 0.5, 0.9, skip=1),
    "series root": st.PowerSeries(st.Exponential(), 0.5, st.fixed(1.0)),
    "tangent": st.AbsolutelyMonotone(st.Gaussian(), "tan", 1.2),
    "turning bands up": st.TurningBands(st.Spherical(), 1, 2),
    "zonal": st.MatrixAnisotropic(st.Exponential(), [[0.6, -0.8]]),
}
