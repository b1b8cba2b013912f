"""Matrices that a program saved as arrays: NumPy's .npy and .npz, and Matrix Market. Nothing is unpickled."""

import io
import math
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import IO, Any

import numpy as np

from ems_phy.ldpc.graph import Graph
from ems_phy.ldpc.matrices.reading import NONBINARY, Fault, Reading, check_size, check_unpacked
from ems_phy.ldpc.matrices.request import Request
from ems_phy.ldpc.matrices.tables import NEEDS_LIFTING, from_bits, from_shifts
from ems_phy.support.errors import unknown

Shape = tuple[int, ...]
_LARGEST_SHIFT = 2**53
_DOUBLE_BYTES = 8


@contextmanager
def expecting(kind: str) -> Iterator[None]:
    """NumPy, SciPy, zipfile and zlib raise errors of many kinds for a damaged file."""
    try:
        yield
    except Fault:
        raise
    except Exception as error:
        raise Fault(0, f"this is not {kind} ({error})") from None


def from_array(array: Any, request: Request) -> Reading:
    """A dense or sparse array of bits, or with a lifting a dense one of shifts."""
    from scipy import sparse

    is_sparse = hasattr(array, "nnz")
    if array.ndim != 2 or array.dtype.kind not in "biuf":
        raise Fault(0, f"a matrix has two axes and real numbers, not the shape {array.shape} and type {array.dtype}")
    check_size(0, array.shape[0], array.shape[1], array.nnz if is_sparse else 0)
    if is_sparse:
        with expecting("a sound sparse matrix"):
            if hasattr(array, "check_format"):
                array.check_format(full_check=True)
            array = sparse.csr_matrix(array)
        array.sum_duplicates()
    values = array.data if is_sparse else array
    only_bits = np.count_nonzero(values) == np.count_nonzero(values == 1)
    if is_sparse and only_bits:
        return Reading(Graph.from_matrix(array), "npz")
    if only_bits and request.lifting in (None, 1):
        return from_bits(array)
    whole = values.min() >= -1 and float(values.max()) < _LARGEST_SHIFT and (values == np.floor(values)).all()
    if is_sparse or not whole:
        raise Fault(0, f"a parity-check matrix holds only 0 and 1; {NONBINARY}")
    if request.lifting is None:
        unclear = f"it holds not only 0 and 1; if these are shifts, give their lifting; otherwise, {NONBINARY}"
        raise Fault(0, NEEDS_LIFTING if values.min() < 0 else unclear)
    if only_bits:
        request.doubts.append("its 0s and 1s are read as shifts; if they are bits, give no lifting")
    return from_shifts(array.astype(np.int64), request.lifting, request)


def choose_variable(shapes: Mapping[str, Shape], kind: str, request: Request) -> str:
    """The variable that was asked for, or the only matrix, or the one called H."""
    if request.variable is not None:
        if request.variable not in shapes:
            raise Fault(0, str(unknown("variable", request.variable, shapes)))
        return request.variable
    matrices = [name for name, shape in shapes.items() if len(shape) == 2 and min(shape) > 1] or list(shapes)
    if not matrices:
        raise Fault(0, "it holds no array of numbers; save the matrix as a variable of its own")
    if len(matrices) == 1:
        return matrices[0]
    if "H" not in matrices:
        raise Fault(0, f"it holds {', '.join(matrices)}; name the parity-check matrix with --format {kind}:NAME")
    request.notes.append(f"of {', '.join(matrices)}, H is read; --format {kind}:NAME takes another")
    return "H"


def _checked_shape(file: IO[bytes]) -> Shape:
    """The shape that an .npy header declares, if an array of that size may be loaded."""
    major, _ = np.lib.format.read_magic(file)
    read_header = np.lib.format.read_array_header_1_0 if major == 1 else np.lib.format.read_array_header_2_0
    shape, _, dtype = read_header(file)
    if dtype.hasobject:
        raise Fault(0, "it holds a pickle, which could run code; save a sparse matrix with scipy.sparse.save_npz")
    if len(shape) == 2 and min(shape) > 0:
        check_size(0, *shape)
    check_unpacked(math.prod(shape) * dtype.itemsize)
    return shape


def read_npy(raw: bytes, request: Request) -> Reading:
    with expecting("an array saved by numpy.save"):
        _checked_shape(io.BytesIO(raw))
        array = np.load(io.BytesIO(raw), allow_pickle=False)
    return from_array(array, request)


def read_npz(raw: bytes, request: Request) -> Reading:
    from scipy import sparse

    with expecting("an archive saved by numpy.savez or scipy.sparse.save_npz"):
        shapes = _members(raw)
        with np.load(io.BytesIO(raw), allow_pickle=False) as archive:
            if {"format", "shape", "data"} <= shapes.keys():
                height, width = archive["shape"].tolist()
                check_size(0, height, width, math.prod(shapes["data"]))
                array = sparse.load_npz(io.BytesIO(raw))
            else:
                array = archive[choose_variable(shapes, "npz", request)]
    return from_array(array, request)


def _members(raw: bytes) -> dict[str, Shape]:
    shapes = {}
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        if not all(name.endswith(".npy") for name in archive.namelist()):
            raise Fault(0, "this is a zip archive of files other than NumPy's arrays, and is not read; unpack it")
        check_unpacked(sum(entry.file_size for entry in archive.infolist()))
        for name in archive.namelist():
            with archive.open(name) as file:
                shapes[name.removesuffix(".npy")] = _checked_shape(file)
    return shapes


def read_market(text: str, request: Request) -> Reading:
    from scipy.io import mminfo, mmread

    banner, *lines = (line.strip() for line in text.strip().split("\n"))
    # As integers, SciPy would read 1.5 as 1.
    content = "\n".join([banner.replace("integer", "real"), *lines, ""]).encode()
    with expecting("a sound Matrix Market file"):
        height, width, entries, layout, _, _ = mminfo(io.BytesIO(content))
        check_size(0, height, width, entries if layout == "coordinate" else 0)
        check_unpacked(entries * _DOUBLE_BYTES)
        array = mmread(io.BytesIO(content), spmatrix=False)
    return from_array(array, request)
