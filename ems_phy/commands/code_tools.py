"""Looking at a code, and exporting it."""

import warnings
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ems_phy.channel.decibels import from_db, to_db
from ems_phy.commands.inputs.codes import CodeSpec, sized_code
from ems_phy.commands.inputs.link_codes import code_of_link, link_in
from ems_phy.commands.options.code import CodeOptions
from ems_phy.commands.signatures import given, taking
from ems_phy.design.exit import threshold_snr_db
from ems_phy.ldpc.block import BlockCode
from ems_phy.ldpc.girth import girth
from ems_phy.ldpc.graph import Graph
from ems_phy.ldpc.matrices.write import write_matrix
from ems_phy.link.links import Link
from ems_phy.modem.information import pam_information
from ems_phy.modem.pam import Pam
from ems_phy.streaming.window.decoder import StreamDecoder
from ems_phy.support.arrays import Floats
from ems_phy.support.errors import Notice, require

_MOST_ANALYSED_COLUMNS = 5000


@dataclass(frozen=True)
class CodeInfo:
    """Sizes are in bits. The threshold is that of the protograph with BPSK on AWGN; None without one."""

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
    graph: Graph
    k: int
    rank: int
    sent: Floats
    """How often each bit is sent."""
    fillers: Floats
    """The share of each block column that is always 0."""


def _whole(options: CodeOptions) -> _Whole:
    """A block code's whole graph, or the joint graph of an episode of a window code."""
    link = link_in(options.code)
    found, appends = code_of_link(link, options) if link else sized_code(options)[:2]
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


@taking(CodeOptions)
def code_info(code: CodeSpec | Link, **options: Any) -> CodeInfo:
    """Size, rank, degrees, girth and EXIT threshold. The options are those of `ems-phy code info`.

    >>> info = code_info("nr:520:1040")
    >>> info.k, info.sent, info.lifting
    (520, 1040, 72)
    """
    whole = _whole(given(CodeOptions, locals() | options))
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


@taking(CodeOptions)
def code_export(code: CodeSpec | Link, out: str | Path, **options: Any) -> Path:
    """Write the parity-check matrix as `.alist`, `.qc` or `.npz`, or its picture as `.png`."""
    whole, path = _whole(given(CodeOptions, locals() | options)), Path(out)
    graph = whole.graph
    require(graph.block_rows, "an uncoded frame has no matrix")
    if path.suffix.lower() == ".png":
        from ems_phy.reporting.plots.structure import graph_picture
        from ems_phy.reporting.plots.style import save

        require(graph.block_rows * graph.block_columns <= 4 * 10**7, "this matrix is too large for a picture")
        return save(graph_picture(graph, ""), path.with_suffix(""), ["png"])[0]
    by_column = whole.sent.reshape(graph.block_columns, -1)
    write_matrix(graph, path, by_column.sum(axis=1) > 0)
    kept = np.repeat(by_column.any(axis=1), graph.lifting) if path.suffix.lower() == ".qc" else 1
    if (whole.sent != kept).any() or whole.fillers.any():
        warnings.warn(
            f"{path} holds the matrix, but cannot say exactly which bits are sent, repeated or fillers",
            Notice,
            stacklevel=2,
        )
    return path
