"""Generalised assignment: the bounds and searches that the kind `workers` and the side rule `Sizes` share."""
