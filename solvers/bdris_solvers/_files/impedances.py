"""An array's impedance matrix, from a file in any format that channels may have."""

from pathlib import Path

from .._formats import open_variables
from .._numerics import Array, check


def read_impedances(path: Path) -> Array:
    """The file's only square matrix."""
    if not path.is_file():
        raise FileNotFoundError(f"no file of impedances at {path}")
    with open_variables([path]) as (_, variables):
        whole = [variable for variable in variables if not variable.piece]
        square = [v for v in whole if v.read and len(v.shape) == 2 and v.shape[0] == v.shape[1] > 1]
        if len(square) != 1:
            found = ", ".join(map(str, (square or whole)[:10])) or "nothing"
            raise ValueError(f"{path} must hold exactly one square matrix, the impedances, but has {found}")
        [variable] = square
        check.integer(f"the side of {variable.name}", variable.shape[0], 1, check.MAX_ELEMENTS)
        assert variable.read is not None
        return variable.read()
