"""The functions on Python values."""
