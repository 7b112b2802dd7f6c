"""The cellular fault."""
