"""The steps of a run: read, validate, store, solve, publish, report."""
