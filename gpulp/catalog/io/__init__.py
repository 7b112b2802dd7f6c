"""Catalogues in and out: formats, dates and FDSN services."""
