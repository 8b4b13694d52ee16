"""Tasks on units, as a minimum-cost flow."""
