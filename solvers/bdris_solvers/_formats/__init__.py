"""File formats, decoded to named variables whose data is read on demand, or to one matrix."""

from .csv_matrix import is_csv, read_csv_matrix
from .detection import decode_text, open_variables
from .touchstone import Touchstone, is_touchstone
from .variable import EMPTY, Variable, from_parts
