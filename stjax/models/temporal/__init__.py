"""Derivatives and averages in time, and correlations smooth enough to be differentiated."""

from stjax.models.temporal.average import TimeAverage
from stjax.models.temporal.derivative import ComposedDerivative, TimeDerivative
from stjax.models.temporal.matern import MaternDerivative, matern_derivative
from stjax.models.temporal.reversed import ReversedGneiting
from stjax.models.temporal.smooth import (
    DampedOscillator,
    LogQuotient,
    Ricker,
    TwoExponential,
    damped_oscillator,
    log_quotient,
    ricker,
    two_exponential,
)

__all__ = [
    "ComposedDerivative",
    "DampedOscillator",
    "LogQuotient",
    "MaternDerivative",
    "ReversedGneiting",
    "Ricker",
    "TimeAverage",
    "TimeDerivative",
    "TwoExponential",
    "damped_oscillator",
    "log_quotient",
    "matern_derivative",
    "ricker",
    "two_exponential",
]
