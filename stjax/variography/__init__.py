"""Empirical variograms, which stream over pairs of points."""
