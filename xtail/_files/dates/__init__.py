"""The dates of the rows, and what they say of the time that a sample spans."""
