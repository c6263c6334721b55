"""The text of a Touchstone file, read as the specification of the IBIS Open Forum says.

scikit-rf's reader takes remarks for data, and fills up files that are cut short, so we do not use it.
"""

import contextlib
import re
from dataclasses import dataclass, field

from .._numerics import check

HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}
_PARAMETERS = ("s", "y", "z", "g", "h")
_FORMATS = ("ma", "db", "ri")
_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?"
_ONLY_NUMBERS = re.compile(rf"\s*{_NUMBER}(?:\s+{_NUMBER})*\s*")
_KEYWORD = re.compile(r"\[([^\]]*)\](.*)")
_PORT_IMPEDANCES = "port impedance"
_NOISE_COLUMNS = 5
# These say nothing about the network's own matrix.
_PASSED_OVER = ("number of noise frequencies", "network data")


@dataclass
class Contents:
    """What a file says. The defaults are those of the specification.

    Attributes:
        blocks: for each frequency, that frequency and then the pairs of numbers of its matrix.
        port_impedances: by the place of a block, the pairs of numbers that a field solver noted after it.
        waves: how S is defined where those impedances are complex, if a remark says so.
    """

    ports: int | None
    version: int = 1
    unit: str = "ghz"
    parameter: str = "s"
    format: str = "ma"
    references: list[float] = field(default_factory=lambda: [50.0])
    triangle: str | None = None
    by_columns: bool | None = None
    frequencies: int | None = None
    blocks: list[list[float]] = field(default_factory=list)
    port_impedances: dict[int, list[float]] = field(default_factory=dict)
    waves: str = "traveling"

    @property
    def block_length(self) -> int:
        if self.ports is None:
            raise ValueError("it has no [Number of Ports], and its name does not say how many there are")
        return 1 + (self.ports * (self.ports + 1) if self.triangle else 2 * self.ports**2)


def read_contents(text: str, ports: int | None) -> Contents:
    """`ports` is the number in the file's name, if that has one. An error says what is wrong, and where."""
    if ports is not None:
        check.integer("the number of ports", ports, 1, check.MAX_ELEMENTS)
    reader = _Reader(Contents(ports))
    for number, line in enumerate(text.lower().rstrip("\x1a\0").splitlines(), 1):
        try:
            reader.read(line)
        except ValueError as error:
            raise ValueError(f"in line {number}, {error}") from None
    reader.finish()
    return reader.contents


class _Reader:
    def __init__(self, contents: Contents) -> None:
        self.contents = contents
        self._has_options = False
        # What the next lines of numbers are: data, noise, references, information, or past the end.
        self._section = "data"
        self._noting: list[float] | None = None

    def read(self, line: str) -> None:
        content, mark, remark = line.partition("!")
        content = content.strip()
        if mark and not content:
            self._remark(remark.strip())
        if not content:
            return
        self._noting = None
        if keyword := _KEYWORD.fullmatch(content):
            self._keyword(" ".join(keyword[1].split()), keyword[2].strip())
        elif self._section == "end":
            raise ValueError("there is more after [End]")
        elif self._section in ("information", "noise"):
            return
        elif content.startswith("#"):
            self._options(content[1:])
        elif self._section == "references":
            self._references(_numbers(content))
        else:
            self._data(_numbers(content))

    def finish(self) -> None:
        contents = self.contents
        if not contents.blocks:
            raise ValueError("it is cut short, with no data")
        if (missing := contents.block_length - len(contents.blocks[-1])) > 0:
            raise ValueError(f"it is cut short: its last frequency lacks {missing} numbers")
        if contents.version == 2 and self._section != "end":
            raise ValueError("it is cut short, for it has no [End]")
        if contents.frequencies not in (None, len(contents.blocks)):
            raise ValueError(
                f"it has {len(contents.blocks)} frequencies, and promises {contents.frequencies}"
            )
        if len(contents.references) not in (1, contents.ports):
            raise ValueError(f"it has {len(contents.references)} references for {contents.ports} ports")
        if min(contents.references) <= 0:
            raise ValueError("its reference impedance is not positive")

    def _remark(self, remark: str) -> None:
        """A remark changes nothing, but for the port impedances that field solvers note after each matrix."""
        contents = self.contents
        noted = remark.removeprefix(_PORT_IMPEDANCES)
        if noted != remark and contents.blocks and _ONLY_NUMBERS.fullmatch(noted):
            self._noting = contents.port_impedances[len(contents.blocks) - 1] = _numbers(noted)
        elif self._noting is not None and _ONLY_NUMBERS.fullmatch(remark):
            self._noting += _numbers(remark)
        else:
            self._noting = None
            if defined := re.search(r"s-parameter uses the (power|pseudo|traveling) definition", remark):
                contents.waves = defined[1]

    def _options(self, line: str) -> None:
        """They may come in any order, and any may be left out. Only the first such line counts."""
        if self._has_options:
            return
        self._has_options = True
        references = []
        words = re.sub(r"\br(?=[\d.])", "r ", line).split()
        for place, word in enumerate(words):
            if word in HERTZ:
                self.contents.unit = word
            elif word in _PARAMETERS:
                self.contents.parameter = word
            elif word in _FORMATS:
                self.contents.format = word
            elif "r" in words[:place] and (resistance := _resistance(word)) is not None:
                references.append(resistance)
            elif word != "r":
                raise ValueError(f"the option line has the unknown word {word!r}")
        self.contents.references = references or self.contents.references

    def _keyword(self, name: str, value: str) -> None:
        contents = self.contents
        if self._section == "information":
            self._section = "data" if name == "end information" else "information"
        elif self._section == "references":
            raise ValueError(f"[Reference] has ended before it had {contents.ports} values")
        elif name == "version":
            contents.version = 1 if value.startswith("1") else 2
        elif name == "number of ports":
            ports = check.integer("[Number of Ports]", _whole(value), 1, check.MAX_ELEMENTS)
            if contents.ports not in (None, ports):
                raise ValueError(f"it has {ports} ports, but its name says {contents.ports}")
            contents.ports = ports
        elif name == "number of frequencies":
            contents.frequencies = _whole(value)
        elif name == "two-port data order":
            check.choice("[Two-Port Data Order]", value, ("12_21", "21_12"))
            contents.by_columns = value == "21_12"
        elif name == "matrix format":
            check.choice("[Matrix Format]", value, ("full", "lower", "upper"))
            contents.triangle = None if value == "full" else value
        elif name == "reference":
            contents.references = []
            self._references(_numbers(value))
        elif name == "mixed-mode order":
            raise ValueError("it has mixed-mode parameters: export one port for each element")
        elif name in ("begin information", "noise data", "end"):
            self._section = {"begin information": "information", "noise data": "noise", "end": "end"}[name]
        elif name not in _PASSED_OVER:
            raise ValueError(f"the keyword [{name}] is unknown")

    def _references(self, values: list[float]) -> None:
        self.contents.references += values
        self._section = "references" if len(self.contents.references) < (self.contents.ports or 1) else "data"

    def _data(self, values: list[float]) -> None:
        contents = self.contents
        blocks = contents.blocks
        if not self._has_options:
            raise ValueError("data comes before the option line, such as # GHz S RI R 50")
        if blocks and len(blocks[-1]) < contents.block_length:
            blocks[-1] += values
        elif not blocks or values[0] > blocks[-1][0]:
            blocks.append(values)
        elif contents.version == 1 and contents.ports == 2 and len(values) == _NOISE_COLUMNS:
            self._section = "noise"  # there a falling frequency begins the noise parameters
        else:
            raise ValueError("the frequencies do not rise, as when it has other ports than its name says")
        if len(blocks[-1]) > contents.block_length:
            raise ValueError(f"a frequency has more numbers than {contents.ports} ports need")


def _numbers(text: str) -> list[float]:
    words = text.split()
    # Python would also take nan, inf and 1_0 for numbers.
    if not re.search(r"[^\d\se.+-]", text):
        with contextlib.suppress(ValueError):
            return list(map(float, words))
    wrong = next(word for word in words if not re.fullmatch(_NUMBER, word))
    raise ValueError(f"{wrong[:40]!r} is not a number")


def _whole(text: str) -> int:
    if not text.isdecimal():
        raise ValueError(f"{text[:40]!r} is not a whole number")
    return int(text)


def _resistance(word: str) -> float | None:
    """Some programs write it as (50+0j)."""
    with contextlib.suppress(ValueError):
        if (value := complex(word)).imag == 0 and abs(value) < float("inf"):
            return value.real
    return None
