"""Laws of independent intervals."""
