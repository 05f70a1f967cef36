"""Models of longitude and latitude."""

from stjax.models.geographic.great_circle import GreatCircle, arc_length

__all__ = ["GreatCircle", "arc_length"]
