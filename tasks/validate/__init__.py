"""Raw tables become the typed tables of their kind, and every problem is reported in one pass."""

from tasks.validate.inputs import validate

__all__ = ["validate"]
