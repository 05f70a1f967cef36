"""Searching for proof that a function is no covariance."""
