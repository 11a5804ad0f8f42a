"""Curves, the Hull-White model and its calibration, scenarios and their validation."""
