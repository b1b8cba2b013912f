"""`code info` and `code export`: the properties of a code, and its matrix as a file."""

import warnings
from collections import Counter
from copy import copy
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ems_phy.channel.decibels import from_db, to_db
from ems_phy.commands.codes import checked_appends, sized_code
from ems_phy.design.exit import threshold_snr_db
from ems_phy.ldpc.block import BlockCode
from ems_phy.ldpc.girth import girth
from ems_phy.ldpc.graph import Graph
from ems_phy.ldpc.matrices.write import write_matrix
from ems_phy.link.file.store import is_link_file, load_link
from ems_phy.link.links import IdealLink, Link
from ems_phy.modem.information import pam_information
from ems_phy.modem.pam import Pam
from ems_phy.options.commands import CodeOptions, ExportOptions
from ems_phy.options.declaration import Given, command, first_of
from ems_phy.streaming.transport import TransportCode
from ems_phy.streaming.window.code import WindowCode
from ems_phy.streaming.window.decoder import StreamDecoder
from ems_phy.support.arrays import Floats
from ems_phy.support.errors import InputError, Notice, require


def _link_in(spec: Any) -> Link | None:
    """The link that a code option holds or names, if it does."""
    link = load_link(spec) if isinstance(spec, str) and is_link_file(Path(spec)) else spec
    if isinstance(link, IdealLink):
        raise InputError(f"code: this link is {link.code_name}, so it has no code")
    return link if isinstance(link, Link) else None


def _code_of_link(link: Link, given: Given) -> tuple[BlockCode | WindowCode, list[int]]:
    """One block as a first slot sends it, or one stream of a window code with the units that its slots append."""
    require(not link.adaptation, "code: this link has a code for each MCS level; tune one without adapt and load")
    code: Any = copy(link.codec.code)  # type: ignore[union-attr]
    lifting = code.lifting if isinstance(code, WindowCode) else code.graph.lifting
    for name, settled in {"n": link.n, "modulation": link.pam.order, "lifting": lifting, "format": None}.items():
        require(
            given.get(name, settled) == settled, f"{name}: {given.get(name)} contradicts the link, which has {settled}"
        )
    if isinstance(code, WindowCode):
        return replace(code, streams=1), checked_appends(given.get("appends"), code.most_units)
    require("appends" not in given, "appends only applies to a window code")
    if not isinstance(link.codec, TransportCode):
        code.sent = link.codec.shape.bits
    return code, []


_MOST_ANALYSED_COLUMNS = 5000


@dataclass(frozen=True)
class CodeInfo:
    """What `code_info` gives. Sizes are in bits. The threshold is the protograph's with BPSK on AWGN, if any."""

    columns: int
    rows: int
    k: int
    sent: int
    rank: int
    lifting: int
    ones: int
    column_degrees: dict[int, int]
    row_degrees: dict[int, int]
    girth: int | None
    threshold_ebn0_db: float | None


@dataclass(frozen=True)
class _Whole:
    """A code's whole graph, with its dimension and what is sent of it."""

    graph: Graph
    k: int
    rank: int
    sent: Floats
    """How often each bit is sent."""
    fillers: Floats
    """The share of each block column that is always 0."""


def _whole(given: Given) -> _Whole:
    """A block code's whole graph, or the joint graph of an episode of a window code."""
    link = _link_in(given["code"])
    found, appends = _code_of_link(link, given) if link else sized_code(first_of(CodeOptions, given))[:2]
    if isinstance(found, BlockCode):
        graph, k = found.graph, len(found.positions)
        sent = np.bincount(np.resize(found.buffer, found.sent), minlength=graph.bits).astype(float)
        fillers = np.bincount(found.fillers // graph.lifting, minlength=graph.block_columns) / graph.lifting
        return _Whole(graph, k, graph.bits - k - len(found.fillers), sent, fillers)
    decoder = StreamDecoder(found)
    for units in appends:
        decoder.add(np.ones(found.slot_bits), units, decode=False)
    graph, marks = decoder.graph()
    return _Whole(
        graph, sum(appends) * found.unit_bits, graph.checks, marks[0].astype(float), np.zeros(graph.block_columns)
    )


def _threshold_ebn0_db(whole: _Whole) -> float | None:
    graph, rate = whole.graph, whole.k / whole.sent.sum()
    if graph.lifting == 1 or not graph.block_rows or graph.block_columns > _MOST_ANALYSED_COLUMNS:
        return None
    snr_db = threshold_snr_db(graph, whole.sent.reshape(graph.block_columns, -1).mean(axis=1), whole.fillers)
    # The analysis takes the checks to be independent. Where many are not, it promises more than any code can do.
    if snr_db is None or pam_information(Pam(2)).symbolwise(from_db(snr_db)) < rate:
        return None
    return round(snr_db - to_db(2 * rate), 2)


@command(CodeOptions)
def code_info(given: Given) -> CodeInfo:
    """Size, rank, degrees, girth and EXIT threshold. The options are those of `ems-phy code info`.

    >>> info = code_info("nr:520:1040")
    >>> info.k, info.sent, info.lifting
    (520, 1040, 72)
    """
    whole = _whole(given)
    graph, sent = whole.graph, round(whole.sent.sum())

    def degrees(of_blocks: Any) -> dict[int, int]:
        return {degree: count * graph.lifting for degree, count in sorted(Counter(of_blocks.tolist()).items())}

    return CodeInfo(
        graph.bits,
        graph.checks,
        whole.k,
        sent,
        whole.rank,
        graph.lifting,
        len(graph.columns) * graph.lifting,
        degrees(graph.column_degrees),
        degrees(np.diff(graph.starts)),
        girth(graph),
        _threshold_ebn0_db(whole),
    )


@command(ExportOptions)
def code_export(given: Given) -> Path:
    """Write the parity-check matrix as `.alist`, `.qc` or `.npz`, or its picture as `.png`."""
    whole, path = _whole(given), Path(given["out"])
    graph = whole.graph
    require(graph.block_rows, "an uncoded frame has no matrix")
    if path.suffix.lower() == ".png":
        from ems_phy.reporting.plots.codes import graph_picture
        from ems_phy.reporting.plots.layout import save

        require(graph.block_rows * graph.block_columns <= 4 * 10**7, "this matrix is too large for a picture")
        return save(graph_picture(graph, ""), path.with_suffix(""), ["png"])[0]
    by_column = whole.sent.reshape(graph.block_columns, -1)
    write_matrix(graph, path, by_column.sum(axis=1) > 0)
    kept = np.repeat(by_column.any(axis=1), graph.lifting) if path.suffix.lower() == ".qc" else 1
    if (whole.sent != kept).any() or whole.fillers.any():
        warnings.warn(
            f"{path} holds the matrix, but cannot say exactly which bits are sent, repeated or fillers",
            Notice,
            stacklevel=3,
        )
    return path
