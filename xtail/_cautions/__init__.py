"""Reasons to doubt an estimate that could be made."""
