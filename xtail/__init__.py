"""Estimate what lies beyond the data."""

__version__ = "0.1.0"
