"""Check what the caller passes, and bring it into one form."""
