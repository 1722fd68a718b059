"""Fitting, forecasting and backtesting on rating histories."""
