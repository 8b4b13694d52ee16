"""The input tables of every kind. To add a kind, write its models and give it an entry in `KINDS`."""

from schemas.inputs.fields import Column
from schemas.inputs.tables import KINDS, Table, main_table

__all__ = ["KINDS", "Column", "Table", "main_table"]
