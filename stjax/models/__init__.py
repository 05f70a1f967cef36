"""The catalog: every built-in model, by the name that the notation uses."""

from stjax.core.model import Model
from stjax.models.anisotropy import Anisotropic
from stjax.models.radial.compact import Spherical
from stjax.models.radial.exponential import Exponential, Gaussian, PoweredExponential
from stjax.models.radial.matern import Matern
from stjax.models.spacetime.gneiting import Gneiting
from stjax.models.spacetime.projections import Metric, Space, Time
from stjax.models.white import Noise, Nugget

CATALOG: dict[str, type[Model]] = {
    family.__name__: family
    for family in (
        Exponential,
        Gaussian,
        PoweredExponential,
        Spherical,
        Matern,
        Nugget,
        Noise,
        Anisotropic,
        Space,
        Time,
        Metric,
        Gneiting,
    )
}
