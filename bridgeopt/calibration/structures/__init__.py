"""Fitting and forecasting whole bridges and culverts."""
