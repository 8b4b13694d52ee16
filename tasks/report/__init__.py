"""A run as people read it: the summary, the HTML report, and spreadsheets."""
