"""Fitting, backtesting, forecasting and hindcasting whole structures."""
