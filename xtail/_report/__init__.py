"""An estimate for a column of a file, in words and as one HTML page."""
