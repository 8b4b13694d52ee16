"""The settings, and Pandera models of every input and result table."""
