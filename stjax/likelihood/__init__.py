"""Gaussian likelihoods with the trend profiled out."""
