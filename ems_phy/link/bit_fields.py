"""Whole numbers as fields of bits: the first field first, each with its highest bit first, and zeros to fill a byte."""

import reprlib
import struct
from collections.abc import Sequence

from ems_phy.support.errors import InputError, require

REAL_BITS = 64
"""The bits of a real number, which is an IEEE 754 double."""


def length_of(widths: Sequence[int]) -> int:
    """The bytes that fields of these widths take."""
    return -(-sum(widths) // 8)


def width_for(count: int) -> int:
    """The bits of a field that has `count` values."""
    return (count - 1).bit_length()


def packed(widths: Sequence[int], values: Sequence[int]) -> bytes:
    number = 0
    for width, value in zip(widths, values, strict=True):
        number = number << width | int(value)
    return (number << -sum(widths) % 8).to_bytes(length_of(widths))


def unpacked(widths: Sequence[int], data: bytes, what: str) -> list[int]:
    """The values of the fields in `data`, which must have their length and end in zeros. `what` names it."""
    if len(data) != length_of(widths):
        raise InputError(f"on this link the {what} has {length_of(widths)} bytes, not {len(data)}")
    number, left, values = int.from_bytes(data), 8 * len(data), []
    for width in widths:
        left -= width
        value, number = divmod(number, 1 << left)
        values.append(value)
    require(not number, f"the {what} is malformed: the bits that fill its last byte are not 0")
    return values


def field_of(real: float, precision: str = "d") -> int:
    """The bits of a real number as a double, or with "f" in single precision."""
    return int.from_bytes(struct.pack(">" + precision, real))


def real_of(field: int, precision: str = "d") -> float:
    return float(struct.unpack(">" + precision, field.to_bytes(struct.calcsize(precision)))[0])


def as_bytes(data: object, what: str) -> bytes:
    if not isinstance(data, bytes | bytearray | memoryview):
        raise InputError(
            f"a {what} is bytes, as an array's tobytes() or a text's encode() gives, not {reprlib.repr(data)}"
        )
    return bytes(data)
