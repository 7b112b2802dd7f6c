"""Which events a network misses.

`model.py` has the equations, `estimate.py` fits them to the magnitudes, and `magnitude_law.py`
gives the share of the events that is recorded. `exposure.py` lays that share out over a sequence.
"""
