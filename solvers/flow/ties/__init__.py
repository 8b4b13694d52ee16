"""The tie-breaks among equally good plans: evenness between people, balance, and the lottery."""
