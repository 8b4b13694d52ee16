"""Files, workbooks, queries and frames become raw tables: text, as it came, with the user's row numbers."""

from tasks.read.hashing import content_hash
from tasks.read.inputs import from_frames, read_input
from tasks.read.reading import is_incomplete

__all__ = ["content_hash", "from_frames", "is_incomplete", "read_input"]
