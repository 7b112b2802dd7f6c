"""ETAS, the epidemic-type aftershock sequence model: every earthquake has aftershocks.

Begin with `model.py`, which has the rate and the likelihood as the paper writes them.
`likelihood.py` is the same for many sequences at once and in linear time, `fit.py` maximises it,
`simulation.py` draws catalogues, and `score.py` tests a fit for log-periodicity.
`gpulp.models.regional` adds space and missed events.
"""
