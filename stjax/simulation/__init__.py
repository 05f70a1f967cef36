"""Gaussian random fields, unconditional and conditional."""
