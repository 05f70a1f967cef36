"""The families as pure functions of arrays, for use without a model."""

from stjax.models import FUNCTIONS

globals().update(FUNCTIONS)
__all__ = sorted(FUNCTIONS)
