"""Models of a spatial lag and a time lag."""

from stjax.models.spacetime.gneiting import Gneiting, gneiting
from stjax.models.spacetime.projections import Metric, Space, Time

__all__ = ["Gneiting", "Metric", "Space", "Time", "gneiting"]
