"""Models of several variables, which may be observed at the same sites or at different ones."""

from stjax.models.multivariate.coregionalized import Coregionalized

__all__ = ["Coregionalized"]
