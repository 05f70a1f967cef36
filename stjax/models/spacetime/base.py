"""The base of space-time models that are built on a normal scale mixture in space."""

from dataclasses import replace

from stjax.core.model import Model, Traits
from stjax.core.site import Setting
from stjax.models.operators.arguments import require_scale_mixture
from stjax.models.radial.exponential import Exponential


class OfMixture(Model):
    """A stationary model of space and time that is proportional to the mixture that it wraps."""

    model: Model = Exponential()

    traits = Traits(time=True, stationary=True)
    linear = True

    def complete(self) -> None:
        require_scale_mixture(self, self.model)

    def inner_setting(self, setting: Setting) -> Setting:
        return replace(setting, time=False)
