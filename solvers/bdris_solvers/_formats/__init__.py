"""File formats, decoded to named variables whose data is read on demand."""

from .detection import decode_text, open_variables
from .variable import EMPTY, Variable, from_parts

__all__ = ["EMPTY", "Variable", "decode_text", "from_parts", "open_variables"]
