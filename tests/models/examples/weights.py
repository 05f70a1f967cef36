"""Sums with negative weights."""

import stjax as st


def _product(space, time):
    return st.Space(space) * st.Time(time)


_SMOOTH = st.Matern(scale=0.8, nu=st.fixed(1.5))

EXAMPLES = {
    "two Materns": st.TwoTerm(st.Matern(nu=2.2), st.Matern(nu=0.8), -0.1),
    "two products": st.TwoTerm(
        _product(st.Gaussian(scale=1.5), st.Exponential(scale=0.5)),
        _product(st.Gaussian(), st.Exponential()),
        -0.1,
    ),
    "TwoScale": st.TwoScale(st.Exponential(), weight=1.5),
    "ScaleSum": st.ScaleSum(
        st.Taxicab(st.DeWijs(alpha=st.fixed(1))), [2, 3], [1.5, 2], [0.7, -0.05, 0.35]
    ),
    "ScaleLadder": st.ScaleLadder(_product(st.Cauchy(), st.Gaussian()), [1.5, 2], [2, 1.2]),
    "SumOfProducts": st.SumOfProducts(
        [
            _product(st.Gaussian(scale=2), st.Gaussian()),
            _product(_SMOOTH, st.Exponential(scale=2)),
            _product(st.Exponential(), st.Exponential()),
        ],
        [0.3, -0.1, 0.8],
    ),
    "ProductSum": st.ProductSum(st.Spherical() + st.Nugget(0.2), st.Exponential()),
    "integrable product-sum": st.ProductSum(
        space_weight=-0.2, second_space=st.Gaussian(), second_time=st.Exponential(scale=2)
    ),
    "Taxicab": st.Taxicab(st.GeneralizedCauchy(alpha=st.bounded(0.8, 0, 1))),
}
