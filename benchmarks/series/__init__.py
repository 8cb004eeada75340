"""The accuracy and speed of the methods for time series, and of regressions."""
