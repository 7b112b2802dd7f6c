"""Closed forms and conversions among parameters."""
