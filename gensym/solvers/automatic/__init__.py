"""`gensym.fit`: a blend of up to three levels, each a weighted mean of a few interpolants.

`finest.py` and `ensemble.py` choose the level that holds near the sites. `layering.py` adds one for
the gaps, which `gap_ensemble.py` chooses, and one for far out. `plans.py` fits them, and
`levels.py` blends them by the weights of `coverage.py`.

The thresholds are empirical, so judge a change to one by benchmarks/accuracy.py.
"""
