"""A run as people read it: the summary and the HTML report."""
