"""Races against other programs. Run them with `make benchmark`."""
