"""The web app behind `allot ui`. It shows and asks; the steps in `tasks` decide."""
