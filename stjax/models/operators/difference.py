"""A difference of two models of Gneiting's type, which can go negative."""

import math
from dataclasses import replace

import equinox as eqx

from stjax.core.domains import Interval
from stjax.core.errors import InvalidModelError, OptionError
from stjax.core.matrices import positive_definite, positive_semidefinite
from stjax.core.model import Model, Traits
from stjax.core.parameters import parameter
from stjax.core.site import Kernel, Setting, Site, spatial_lag
from stjax.models.operators.arguments import require_scale_mixture, require_size, with_one_held
from stjax.models.operators.mixtures import mixture
from stjax.models.radial.exponential import Gaussian
from stjax.numerics import gram
from stjax.numerics.arrays import Array, is_concrete, namespace

_EYE = ((1.0, 0.0), (0.0, 1.0))


def _b_domain(model: "GneitingDifference", dim: int) -> Interval:
    model._require_square()
    xp = namespace(model.B2, model.B_gap)
    second = gram.terms_of(model.B2)
    pivots = (gram.factored(s).pivots for s in (second, second + gram.terms_of(model.B_gap)))
    least = -xp.sqrt(math.prod(small / large for small, large in zip(*pivots, strict=True)))
    reason = "the least is -sqrt(det B2 / det(B2 + B_gap)). Raise b or lower B_gap"
    return Interval(least * (1 + 2.0**-49), math.inf, "[)", reason)


class GneitingDifference(Model):
    """C(h) = sqrt(det M1) (T(M1, B2 + B_gap) + b T(M1 + M_gap, B2)), which can go negative.

    T(M, B) = model(sqrt(h' S^-1 h)) / sqrt(det S) with S = M + (u' B u) I, and u = h. With
    `split=True` the points have twice as many coordinates: h is the lag of the first half, and u of
    the second. Valid for a normal scale mixture, M1 and B2 positive definite, both gaps positive
    semidefinite, and b >= -sqrt(det B2 / det(B2 + B_gap)). The bound is exact for `Gaussian` with
    `split=True`. A free M1 holds the squared ranges, so the model's scale is then held. Reference:
    Schlather (2010), remark 11.
    """

    model: Model = Gaussian()
    M1: Array = parameter(_EYE, positive_definite, unit="length", ndim=2, power=2)
    M_gap: Array = parameter(_EYE, positive_semidefinite, unit="length", ndim=2, power=2)
    B2: Array = parameter(_EYE, positive_definite, ndim=2)
    B_gap: Array = parameter(_EYE, positive_semidefinite, ndim=2)
    b: Array = parameter(-0.25, _b_domain)
    split: bool = eqx.field(static=True, default=False)

    traits = Traits(stationary=True)
    linear = True

    def complete(self) -> None:
        require_scale_mixture(self, self.model)
        if not isinstance(self.split, bool):
            raise OptionError(f"GneitingDifference: split={self.split!r} must be True or False.")
        known = self.is_fixed("B2") and self.is_fixed("B_gap")
        ceiling = self.limits("b")[1]
        if not known and is_concrete(ceiling) and ceiling < 0:
            raise InvalidModelError(
                "GneitingDifference: b is held below 0, but a fit may move its bound past it. "
                "Leave b free, or hold B2 and B_gap with fixed too."
            )
        if not self.is_fixed("M1"):
            object.__setattr__(self, "model", with_one_held(self.model, "length"))

    def _require_square(self) -> None:
        require_size(self, len(self.M1), "M_gap", "B2", "B_gap")

    def inner_setting(self, setting: Setting) -> Setting:
        return replace(setting, axis_unit=None)

    def check_setting(self, setting: Setting) -> None:
        super().check_setting(setting)
        if len(self.M1) * (1 + self.split) != setting.dim:
            raise InvalidModelError(
                f"GneitingDifference has matrices of {len(self.M1)} rows, but is used with "
                f"{setting.dim} coordinate(s). Give them a row for each, or with split=True for "
                "every two."
            )

    def kernel(self, setting: Setting) -> Kernel:
        profile, size = self.model.profile(self.inner_setting(setting)), len(self.M1)
        m1, m_gap, b2, b_gap = map(gram.terms_of, (self.M1, self.M_gap, self.B2, self.B_gap))
        eye, sizes = gram.identity_terms(size), [weight for weight, _ in m1]

        def covariance(a: Site, b: Site) -> Array:
            lag = spatial_lag(a, b)
            h, u = lag[:size], lag[-size:]
            slow, more = gram.quadratic(b2, u), gram.quadratic(b_gap, u)
            first = mixture(profile, m1 + gram.scaled(eye, slow + more), h, sizes)
            return first + self.b * mixture(profile, m1 + m_gap + gram.scaled(eye, slow), h, sizes)

        return covariance

    def derivatives(self, time: bool = False) -> float:
        return self.model.derivatives()
