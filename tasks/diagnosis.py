"""The diagnosis of a flow model, under its public name."""

from tasks.kinds.flow.diagnosis import diagnose

__all__ = ["diagnose"]
