"""Scaling exponents from windows and boxes, and the slopes that give them."""
