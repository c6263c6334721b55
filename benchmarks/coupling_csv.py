"""Reading a coupling matrix of 1,024 ports from text, beside NumPy's `loadtxt` on the same file."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from bdris_solvers._formats import read_csv_matrix
from modes import ratio, timed

PORTS = 1024

if __name__ == "__main__":
    Z = 50 * np.eye(PORTS) + np.random.default_rng(0).standard_normal((PORTS, 2 * PORTS)).view(complex)
    for separator, digits in ((",", "%.6g"), (" ", "%.18e")):
        with tempfile.TemporaryDirectory() as folder:
            np.savetxt(path := Path(folder, "z.csv"), Z, digits, separator)
            numpys = partial(np.loadtxt, path, complex, delimiter=separator.strip() or None)
            assert np.array_equal(read_csv_matrix(path), numpys())
            share = ratio(timed(partial(read_csv_matrix, path)), timed(numpys), rounds=3)
        print(f"separated by {separator!r}, as {digits}: {share:.1f} times NumPy's time")
