"""The names that Octave gives its types, in all its formats."""

import re

NUMERIC = re.compile(
    r"(?:null_|float |(?P<integer>u?int\d+) )?(?P<complex>complex )?(?P<form>matrix|scalar|diagonal matrix)"
)
