"""Inner loops show that they are alive, and outer ones say what the work is for."""

from solvers.search import Search


class Progress:
    def __init__(self, search: Search) -> None:
        self._search = search
        self._last: tuple[str, float | None] = ("Placing tasks", None)

    def say(self, message: str, done: float | None = None) -> None:
        self._last = message, done
        self.repeat()

    def repeat(self) -> None:
        """The listener may raise, to stop the solve."""
        self._search.on_progress(*self._last)
