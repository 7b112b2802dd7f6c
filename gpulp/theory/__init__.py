"""Closed forms and conversions among parameters."""

from gpulp.theory import bath, etas, scaling

__all__ = ["bath", "etas", "scaling"]
