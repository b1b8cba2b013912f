"""MATLAB's .mat files, up to version 7."""

import io
import math
import struct
import zlib
from typing import Any

from ems_phy.ldpc.matrices.arrays import choose_variable, expecting, from_array
from ems_phy.ldpc.matrices.reading import Fault, Reading, check_size, check_unpacked
from ems_phy.ldpc.matrices.request import Request

_HEADER_BYTES = 128
_TAG_BYTES = 8
_COMPRESSED = 15
_PIECE_BYTES = 1 << 14  # unpacks to 17 MB at most
_NUMERIC = ("double", "single", "logical", "sparse", "int", "uint")


def read_mat(raw: bytes, request: Request) -> Reading:
    from scipy.io import loadmat, whosmat

    file: Any = io.BytesIO(raw)
    with expecting("a sound MATLAB file"):
        variables = whosmat(file)
        numeric = {name: shape for name, shape, kind in variables if kind.startswith(_NUMERIC)}
        name = choose_variable(numeric, "mat", request)
        if len(numeric[name]) != 2:
            raise Fault(0, f"a matrix has two axes, and {name} has the shape {numeric[name]}")
        check_size(0, *numeric[name])
        place = [variable[0] for variable in variables].index(name)
        if raw.startswith(b"MATLAB"):
            _check_variable(raw, place)
        elif variables[place][2] != "sparse":  # version 4, which compresses nothing
            check_unpacked(math.prod(numeric[name]))
        array = loadmat(file, variable_names=[name], spmatrix=False)[name]
    return from_array(array, request)


def _check_variable(raw: bytes, place: int) -> None:
    """Refuse a variable that unpacks to too much, without ever holding more than a piece of it."""
    order = "<" if raw[_HEADER_BYTES - 2 : _HEADER_BYTES] == b"IM" else ">"
    stop = _HEADER_BYTES
    for _ in range(place + 1):
        kind, size = struct.unpack_from(f"{order}II", raw, stop)
        start = stop + _TAG_BYTES
        stop = start + size
    if kind != _COMPRESSED:
        return
    stream, unpacked = zlib.decompressobj(), 0
    for at in range(start, min(stop, len(raw)), _PIECE_BYTES):
        unpacked += len(stream.decompress(raw[at : min(at + _PIECE_BYTES, stop)]))
        check_unpacked(unpacked)
