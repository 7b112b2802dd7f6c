"""The Lomb periodogram and its peaks."""
