"""Find out from the data how a folder is to be read, and ask what the data leave open.

A reading is the `allot.toml` that it equals. It goes into `RawInput.config`, and is stored with a night.
"""

from tasks.infer.draft import Option, Question, merged
from tasks.infer.inference import Inference, infer, infer_input

__all__ = ["Inference", "Option", "Question", "infer", "infer_input", "merged"]
