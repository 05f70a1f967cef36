"""Each radial family restated in mpmath, as a function of the distance in scales."""

import mpmath as mp

import stjax as st


def matern(r, nu):
    return 2 * (r / 2) ** nu * mp.besselk(nu, r) / mp.gamma(nu)


def bessel_j(r, nu):
    return mp.hyp0f1(nu + 1, -(r**2) / 4)


def bessel_i(r, nu):
    return mp.hyp1f1(nu + 0.5, 2 * nu + 1, -2 * r**2, maxterms=20_000)


def bessel_ik(r, nu):
    return 2 * nu * mp.besseli(nu, r) * mp.besselk(nu, r)


def hyperbolic(r, nu, delta):
    s = mp.hypot(delta, r)
    return (s / delta) ** nu * mp.besselk(nu, s) / mp.besselk(nu, delta)


def hypergeometric(r, alpha, a, b, c):
    return mp.hyp2f1(a, b, c, -(r**alpha), maxterms=20_000)


def generalized_wendland(r, kappa, mu):
    if r >= 1:
        return mp.mpf(0)
    kappa, mu = mp.mpf(kappa), mp.mpf(mu)
    level = mp.beta(kappa + 1, mu) / mp.beta(2 * kappa + 1, mu) / 2**mu
    series = mp.hyp2f1(mu / 2, (mu + 1) / 2, kappa + mu + 1, 1 - r**2, maxterms=20_000)
    return level * (1 - r**2) ** (kappa + mu) * series


def polynomial(*coefficients):
    return lambda r: mp.polyval(coefficients[::-1], r) if r < 1 else mp.mpf(0)


VARIANCE, SCALE = 1.5, 2.0


def _held(family, **shapes):
    return family(VARIANCE, SCALE, **{name: st.fixed(value) for name, value in shapes.items()})


# Shape parameters are dyadic, so that arithmetic on them is exact.
FAMILIES = {
    "Exponential": (_held(st.Exponential), lambda r: mp.exp(-r)),
    "Gaussian": (_held(st.Gaussian), lambda r: mp.exp(-(r**2))),
    "PoweredExponential": (_held(st.PoweredExponential, alpha=0.75), lambda r: mp.exp(-(r**0.75))),
    "Matern": (_held(st.Matern, nu=2.25), lambda r: matern(r, 2.25)),
    "rough Matern": (_held(st.Matern, nu=0.375), lambda r: matern(r, 0.375)),
    "closed Matern": (_held(st.Matern, nu=2.5), lambda r: matern(r, 2.5)),
    "Cauchy": (_held(st.Cauchy, gamma=0.75), lambda r: (1 + r**2) ** -0.75),
    "GeneralizedCauchy": (
        _held(st.GeneralizedCauchy, alpha=1.5, beta=3),
        lambda r: (1 + r**1.5) ** -2,
    ),
    "Dagum": (_held(st.Dagum, alpha=0.75, beta=1.5), lambda r: 1 - (1 + r**-1.5) ** -0.75),
    "smooth Dagum": (_held(st.Dagum, alpha=1, beta=2), lambda r: 1 / (1 + r**2)),
    "InverseRoot": (_held(st.InverseRoot, nu=2.5), lambda r: (2 / (1 + mp.hypot(1, r))) ** 2.5),
    "Hyperbolic": (_held(st.Hyperbolic, nu=0.75, delta=0.5), lambda r: hyperbolic(r, 0.75, 0.5)),
    "negative Hyperbolic": (
        _held(st.Hyperbolic, nu=-1.25, delta=2),
        lambda r: hyperbolic(r, -1.25, mp.mpf(2)),
    ),
    "BesselIK": (_held(st.BesselIK, nu=2.25), lambda r: bessel_ik(r, 2.25)),
    "BesselI": (_held(st.BesselI, nu=0.25), lambda r: bessel_i(r, 0.25)),
    "ExpRatio": (_held(st.ExpRatio, alpha=2), lambda r: -mp.expm1(-(r**2)) / r**2),
    "LogRatio": (_held(st.LogRatio, alpha=1), lambda r: mp.log1p(r) / r),
    "ArctanRatio": (_held(st.ArctanRatio, alpha=2), lambda r: mp.atan(r) / r),
    "AsinhRatio": (_held(st.AsinhRatio, alpha=1.5), lambda r: mp.asinh(r**0.75) / r**0.75),
    "Erfc": (_held(st.Erfc, alpha=1.5), lambda r: mp.erfc(r**0.75)),
    "Hypergeometric": (
        _held(st.Hypergeometric, alpha=2, a=1.5, b=0.25, c=0.625),
        lambda r: hypergeometric(r, 2, 1.5, 0.25, 0.625),
    ),
    "BesselJ": (_held(st.BesselJ, nu=1.25), lambda r: bessel_j(r, 1.25)),
    "Cosine": (_held(st.Cosine), mp.cos),
    "HoleEffect": (_held(st.HoleEffect), mp.sinc),
    "DampedCosine": (_held(st.DampedCosine, damping=1), lambda r: mp.exp(-r) * mp.cos(r)),
    "FractionalGaussianNoise": (
        _held(st.FractionalGaussianNoise, alpha=0.75),
        lambda r: ((r + 1) ** 0.75 - 2 * r**0.75 + abs(r - 1) ** 0.75) / 2,
    ),
    "Triangular": (_held(st.Triangular), polynomial(1, -1)),
    "Circular": (
        _held(st.Circular),
        lambda r: 2 / mp.pi * (mp.acos(r) - r * mp.sqrt(1 - r**2)) if r < 1 else mp.mpf(0),
    ),
    "Spherical": (_held(st.Spherical), polynomial(1, -1.5, 0, 0.5)),
    "Pentaspherical": (_held(st.Pentaspherical), polynomial(1, -1.875, 0, 1.25, 0, -0.375)),
    "Cubic": (_held(st.Cubic), polynomial(1, 0, -7, 8.75, 0, -3.5, 0, 0.75)),
    "Askey": (_held(st.Askey, mu=1.5), lambda r: generalized_wendland(r, 0, 1.5)),
    "Wendland": (st.Wendland(VARIANCE, SCALE, 4.25, 2), lambda r: generalized_wendland(r, 2, 4.25)),
    "GeneralizedWendland": (
        _held(st.GeneralizedWendland, kappa=1.75, mu=4),
        lambda r: generalized_wendland(r, 1.75, 4),
    ),
}
