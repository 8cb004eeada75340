"""From bytes to a table of text: its encoding, separator and header, and where it ends."""
