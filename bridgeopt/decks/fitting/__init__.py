"""Fitting, backtesting and forecasting deck ratings."""
