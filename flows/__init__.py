"""Ways in: Prefect flows, the command line, and one function for data frames."""
