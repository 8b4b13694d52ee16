"""One module for each command of `allot`. Each has `register`, and imports heavy code only when run."""
