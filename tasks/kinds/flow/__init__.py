"""What the kinds `tasks` and `students` share: both are one flow model."""
