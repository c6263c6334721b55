"""The innermost loops of the kernels, as LLVM code on vectors of doubles.

At sides of 4 to 32 a call of BLAS costs more than its arithmetic, and LLVM vectorises no complex loop by
itself. The order of every sum is fixed here, so a result never depends on alignment or on the caller.
"""

from collections.abc import Iterator
from typing import TypeAlias

from llvmlite import ir
from numba.core import cgutils

from .routines import routine

REAL, COUNT = ir.DoubleType(), cgutils.intp_t
ADDRESS = REAL.as_pointer()
# In doubles. What the widest leaves over goes to the next.
_COMPLEX_WIDTHS, _REAL_WIDTHS = (16, 8, 2), (16, 4, 1)

Builder: TypeAlias = ir.IRBuilder
Value: TypeAlias = ir.Value


def _chunks(builder: Builder, count: Value, widths: tuple[int, ...]) -> Iterator[tuple[int, Value]]:
    """Each width and a start, inside a loop over the chunks of that width."""
    done = COUNT(0)
    for width in widths:
        stop = builder.and_(count, COUNT(-width))
        with cgutils.for_range_slice(builder, done, stop, COUNT(width)) as (start, _):
            yield width, start
        done = stop


def _steps(builder: Builder, count: Value) -> Iterator[Value]:
    with cgutils.for_range(builder, count) as loop:
        yield loop.index


def _vector_at(builder: Builder, address: Value, offset: Value, width: int) -> Value:
    return builder.bitcast(builder.gep(address, [offset]), ir.VectorType(REAL, width).as_pointer())


def _load(builder: Builder, address: Value, offset: Value, width: int) -> Value:
    return builder.load(_vector_at(builder, address, offset, width), align=8)


def _store(builder: Builder, vector: Value, address: Value, offset: Value) -> None:
    builder.store(vector, _vector_at(builder, address, offset, vector.type.count), align=8)


def _lanes(builder: Builder, vector: Value, lanes: list[int]) -> Value:
    return builder.shuffle_vector(vector, vector, ir.VectorType(ir.IntType(32), len(lanes))(lanes))


def _repeated(builder: Builder, value: Value, width: int) -> Value:
    single = builder.insert_element(ir.VectorType(value.type, 1)(None), value, COUNT(0))
    return _lanes(builder, single, [0] * width)


def _parts(builder: Builder, address: Value, offset: Value, width: int) -> list[Value]:
    """The real and the imaginary part of one entry, each in every lane."""
    entry = builder.gep(address, [offset])
    return [_repeated(builder, builder.load(builder.gep(entry, [COUNT(i)])), width) for i in (0, 1)]


def _times_i(builder: Builder, vector: Value) -> Value:
    width = vector.type.count
    swapped = _lanes(builder, vector, [lane ^ 1 for lane in range(width)])
    return builder.fmul(swapped, vector.type([-1.0, 1.0] * (width // 2)))


def _multiply_add(builder: Builder, a: Value, b: Value, c: Value) -> Value:
    kind, name = ir.FunctionType(a.type, [a.type] * 3), f"llvm.fmuladd.v{a.type.count}f64"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [a, b, c])


class _Sum:
    """Of products, lane by lane."""

    def __init__(self, builder: Builder, width: int) -> None:
        self.builder, self.place = (
            builder,
            cgutils.alloca_once_value(builder, ir.VectorType(REAL, width)(None)),
        )

    def add(self, a: Value, b: Value) -> None:
        self.builder.store(_multiply_add(self.builder, a, b, self.value()), self.place)

    def value(self) -> Value:
        return self.builder.load(self.place)


@routine(ADDRESS, ADDRESS, COUNT, result=REAL)
def dot(builder: Builder, a: Value, b: Value, count: Value) -> Value:
    sums = {width: _Sum(builder, width) for width in _REAL_WIDTHS}
    for width, start in _chunks(builder, count, _REAL_WIDTHS):
        sums[width].add(_load(builder, a, start, width), _load(builder, b, start, width))
    width = _REAL_WIDTHS[0]
    total = sums[width].value()
    while width := width // 2:
        halves = (_lanes(builder, total, list(range(first, first + width))) for first in (0, width))
        total = builder.fadd(*halves)
        total = builder.fadd(total, sums[width].value()) if width in sums else total
    return builder.extract_element(total, COUNT(0))


@routine(ADDRESS, REAL, ADDRESS, COUNT)
def add_multiple(builder: Builder, a: Value, factor: Value, b: Value, count: Value) -> None:
    for width, start in _chunks(builder, count, _REAL_WIDTHS[1:]):
        terms = (_load(builder, each, start, width) for each in (b, a))
        _store(builder, _multiply_add(builder, _repeated(builder, factor, width), *terms), a, start)


@routine(ADDRESS, REAL, COUNT)
def scale(builder: Builder, a: Value, factor: Value, count: Value) -> None:
    for width, start in _chunks(builder, count, _REAL_WIDTHS[1:]):
        scaled = builder.fmul(_load(builder, a, start, width), _repeated(builder, factor, width))
        _store(builder, scaled, a, start)


@routine(ADDRESS, ADDRESS, COUNT, COUNT, REAL, ADDRESS, COUNT, COUNT, COUNT)
def multiply(builder: Builder, out: Value, a: Value, *rest: Value) -> None:
    """out = A·B. A's entries lie `down` and `across` doubles apart; a `sign` of −1 conjugates them."""
    down, across, sign, b, rows, terms, length = rest
    for width, start in _chunks(builder, length, _COMPLEX_WIDTHS):
        for i in _steps(builder, rows):
            of_real, of_imaginary = _Sum(builder, width), _Sum(builder, width)
            for k in _steps(builder, terms):
                row = _load(builder, b, builder.add(builder.mul(k, length), start), width)
                entry = builder.add(builder.mul(i, down), builder.mul(k, across))
                for total, part in zip((of_real, of_imaginary), _parts(builder, a, entry, width)):
                    total.add(part, row)
            turned = _times_i(builder, of_imaginary.value())
            result = _multiply_add(builder, _repeated(builder, sign, width), turned, of_real.value())
            _store(builder, result, out, builder.add(builder.mul(i, length), start))


def _subtract_multiples(
    builder: Builder, a: Value, column: Value, row: Value, rows: Value, length: Value, cleared: Value = None
) -> None:
    """From one chunk of each row, which begins at `a`. The lanes that are `cleared` count as zero."""
    width = row.type.count
    negative = builder.fneg(row)
    turned = _times_i(builder, negative)
    for i in _steps(builder, rows):
        place = builder.mul(i, length)
        old = _load(builder, a, place, width)
        if cleared is not None:
            old = builder.select(cleared, row.type(None), old)
        real, imaginary = _parts(builder, column, builder.add(i, i), width)
        rest = _multiply_add(builder, real, negative, old)
        _store(builder, _multiply_add(builder, imaginary, turned, rest), a, place)


@routine(ADDRESS, ADDRESS, ADDRESS, COUNT, COUNT)
def subtract_outer(builder: Builder, a: Value, column: Value, row: Value, rows: Value, length: Value) -> None:
    for width, start in _chunks(builder, length, _COMPLEX_WIDTHS):
        chunk = _load(builder, row, start, width)
        _subtract_multiples(builder, builder.gep(a, [start]), column, chunk, rows, length)


@routine(ADDRESS, COUNT, COUNT, ADDRESS, COUNT)
def eliminate(builder: Builder, a: Value, k: Value, pivot: Value, column: Value, n: Value) -> None:
    """Only whole vectors are written, since reading a vector just after writing one of its lanes is slow."""
    length, diagonal = builder.add(n, n), builder.add(k, k)
    own_row, pivot_row = builder.mul(k, length), builder.mul(pivot, length)
    for width, start in _chunks(builder, length, _COMPLEX_WIDTHS):
        chunk = builder.gep(a, [start])
        entries = ir.VectorType(COUNT, width)([lane & ~1 for lane in range(width)])
        in_column = builder.icmp_signed(
            "==", entries, _repeated(builder, builder.sub(diagonal, start), width)
        )
        old = _load(builder, chunk, pivot_row, width)
        old = builder.select(in_column, old.type([1.0, 0.0] * (width // 2)), old)
        real, imaginary = _parts(builder, column, diagonal, width)
        row = builder.fadd(builder.fmul(real, old), builder.fmul(imaginary, _times_i(builder, old)))
        _store(builder, _load(builder, chunk, own_row, width), chunk, pivot_row)
        _subtract_multiples(builder, chunk, column, row, n, length, in_column)
        _store(builder, row, chunk, own_row)
