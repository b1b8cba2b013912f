"""Matrices that a program saved as arrays: by NumPy, SciPy and MATLAB, or as Matrix Market. Nothing is unpickled."""

import io
import struct
import zipfile
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from ems_phy.ldpc.graph import Graph
from ems_phy.ldpc.matrices import formats
from ems_phy.ldpc.matrices.formats import NONBINARY, Reading, Request, check_size
from ems_phy.ldpc.matrices.tables import check_one_reading, from_table
from ems_phy.support.errors import InputError, require, unknown

_MAT_HEADER, _MAT_TAG, _MAT_COMPRESSED = 128, 8, 15
_PIECE_BYTES = 1 << 14  # unpacks to 17 MB at most


def _check_unpacked(size: int) -> None:
    fault = f"it unpacks to more than the limit of {formats.MAX_UNPACKED_MB} MB; save the matrix alone, as a sparse one"
    require(size <= formats.MAX_UNPACKED_MB * 10**6, fault)


def _chosen(shapes: Mapping[str, tuple[int, ...]], kind: str, request: Request) -> str:
    """The variable that was asked for, or the only matrix, or the one called H."""
    if request.variable is not None and request.variable not in shapes:
        raise unknown("variable", request.variable, shapes)
    matrices = [name for name, shape in shapes.items() if len(shape) == 2 and min(shape) > 1] or list(shapes)
    require(matrices, "it holds no array of numbers; save the matrix as a variable of its own")
    if request.variable is not None or len(matrices) == 1:
        return request.variable or matrices[0]
    require("H" in matrices, f"it holds {', '.join(matrices)}; name the parity-check matrix with --format {kind}:NAME")
    request.notes.append(f"of {', '.join(matrices)}, H is read; --format {kind}:NAME takes another")
    return "H"


def _npy(raw: bytes, request: Request) -> Any:
    return np.load(io.BytesIO(raw), allow_pickle=False)


def _npz(raw: bytes, request: Request) -> Any:
    from scipy import sparse

    members = zipfile.ZipFile(io.BytesIO(raw)).infolist()
    require(all(each.filename.endswith(".npy") for each in members), "this is a zip archive of other files; unpack it")
    _check_unpacked(sum(each.file_size for each in members))
    archive = _npy(raw, request)
    if {"format", "shape", "data"} <= set(archive):
        check_size(*archive["shape"].tolist())
        return sparse.load_npz(io.BytesIO(raw))
    arrays = dict(archive)
    return arrays[_chosen({name: array.shape for name, array in arrays.items()}, "npz", request)]


def _mat(raw: bytes, request: Request) -> Any:
    from scipy.io import loadmat, whosmat

    file: Any = io.BytesIO(raw)
    variables, numeric = whosmat(file), ("double", "single", "logical", "sparse", "int", "uint")
    name = _chosen({name: shape for name, shape, kind in variables if kind.startswith(numeric)}, "mat", request)
    order, start, kind, size = "<" if raw[_MAT_HEADER - 2 : _MAT_HEADER] == b"IM" else ">", _MAT_HEADER, 0, 0
    for _ in range([each[0] for each in variables].index(name) + 1 if raw.startswith(b"MATLAB") else 0):
        start += size + _MAT_TAG
        kind, size = struct.unpack_from(f"{order}II", raw, start - _MAT_TAG)
    stream, packed, unpacked = zlib.decompressobj(), raw[start : start + size * (kind == _MAT_COMPRESSED)], 0
    for at in range(0, len(packed), _PIECE_BYTES):  # SciPy would unpack any amount
        _check_unpacked(unpacked := unpacked + len(stream.decompress(packed[at : at + _PIECE_BYTES])))
    return loadmat(file, variable_names=[name], spmatrix=False)[name]


def _mtx(raw: bytes, request: Request) -> Any:
    from scipy.io import mminfo, mmread

    banner, *lines = (line.strip() for line in raw.strip().split(b"\n"))
    content = b"\n".join([banner.lower().replace(b"integer", b"real"), *lines, b""])  # or 1.5 would be read as 1
    content = content.replace(b"matrixmarket", b"MatrixMarket", 1)
    height, width, entries, layout, _, _ = mminfo(io.BytesIO(content))
    check_size(height, width, entries if layout == "coordinate" else 0)
    _check_unpacked(entries * np.dtype(float).itemsize)
    return mmread(io.BytesIO(content), spmatrix=False)


LOADERS = {
    "npy": (_npy, "an array of numbers saved by numpy.save"),
    "npz": (_npz, "an archive of numbers saved by numpy.savez or scipy.sparse.save_npz"),
    "mat": (_mat, "a sound MATLAB file"),
    "mtx": (_mtx, "a sound Matrix Market file"),
}


def read_array(raw: bytes, kind: str, request: Request) -> Reading:
    """A dense or sparse array of bits, or with a lifting a dense one of shifts."""
    load, expected = LOADERS[kind]
    try:
        array = load(raw, request)
        if hasattr(array, "check_format"):
            array.check_format(full_check=True)
    except InputError:
        raise
    except Exception as error:  # NumPy, SciPy, zipfile and zlib raise many kinds for a damaged file
        raise InputError(f"this is not {expected} ({error})") from None
    fault = f"a matrix has two axes and real numbers, not the shape {array.shape} and type {array.dtype}"
    require(array.ndim == 2 and array.dtype.kind in "biuf", fault)
    check_size(array.shape[0], array.shape[1], getattr(array, "nnz", 0))
    if hasattr(array, "nnz"):
        require(np.isin(array.tocsr().data, (0, 1)).all(), f"a parity-check matrix holds only 0 and 1; {NONBINARY}")
        return Reading(Graph.from_matrix(array), kind)
    if not request.name:
        check_one_reading(array, request, kind)
    return from_table(array, request)._replace(format=kind)
