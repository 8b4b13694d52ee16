"""The root of the product's errors, and what can go wrong with a home."""


class AllotflowError(Exception):
    """The base of every error that allotflow raises on purpose. Its message says what to do next."""


class HomeError(AllotflowError, RuntimeError):
    """The home cannot do what was asked. Trying again will not help."""


class HomeBusyError(HomeError):
    """Another process holds the warehouse. It is worth trying again."""


class NewerFormatError(HomeError):
    """A later release wrote this warehouse or result folder."""

    def __init__(self, what: object, found: int, known: int) -> None:
        super().__init__(what, found, known)

    def __str__(self) -> str:
        what, found, known = self.args
        return (
            f"{what} has format {found}, and this allotflow reads formats up to {known}. Upgrade allotflow."
        )


class DestinationError(AllotflowError, RuntimeError):
    """A published run did not reach a destination. Its results are safe at home."""


class DestinationUnavailableError(DestinationError):
    """The destination is down or busy. It is worth trying again."""
