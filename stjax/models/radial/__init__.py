"""Isotropic families: functions of distance alone."""
