"""The home folder and its warehouse: every input as it came, and the log of runs."""
