"""The standard deviation of a prediction, calibrated by leaving sites out.

`trials.py` chooses the sites to leave out, `surroundings.py` measures the data around each,
`error_law.py` fits the errors to those measures, and `error_model.py` applies that law anywhere.
"""
