"""The standard deviation of a prediction, calibrated by leaving sites out."""
