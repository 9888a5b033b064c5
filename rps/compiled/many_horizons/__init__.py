"""The quick path: the model of `rps.model`, compiled once and filled in for each horizon."""
