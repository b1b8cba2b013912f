"""From options to the code and the decoder that they name."""

from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

import numpy as np

from ems_phy.campaign.jobs import name_of
from ems_phy.ldpc.block import BlockCode, LdpcCode
from ems_phy.ldpc.checked_code import CheckedCode
from ems_phy.ldpc.decoder.native import Decoder
from ems_phy.ldpc.decoder.sionna import SionnaDecoder
from ems_phy.ldpc.graph import Graph
from ems_phy.ldpc.matrices.formats import MAX_COLUMNS, MAX_MB
from ems_phy.ldpc.matrices.read import read_matrix
from ems_phy.ldpc.nr.code import NrCode
from ems_phy.link.file.store import is_link_file
from ems_phy.modem.pam import Pam
from ems_phy.options.commands import CodeOptions
from ems_phy.options.declaration import declared, distinct
from ems_phy.options.point import DecoderOptions
from ems_phy.streaming.window.code import WindowCode
from ems_phy.streaming.window.design import WindowDesign, library
from ems_phy.support.errors import InputError, require, unknown
from ems_phy.support.files import read_bytes
from ems_phy.support.scalars import as_int


def load_code(spec: Any, lifting: int | None = None, format: str | None = None) -> BlockCode | WindowDesign:
    """The code that a name or a file stands for, as `ber` takes them. `format` is the layout of a matrix file."""
    spec = str(spec) if isinstance(spec, Path) else spec
    lifting = None if lifting is None else as_int(lifting, "lifting")
    if format is not None:
        require(isinstance(format, str), f'format is a name, such as "alist", not {format!r}')
        is_file = isinstance(spec, str) and (Path(spec).exists() or Path(spec).suffix)
        require(is_file and not spec.lower().endswith(".toml"), "format only applies to a matrix file")
        return read_matrix(spec, lifting, format)
    if isinstance(spec, WindowDesign) or type(spec) in (LdpcCode, NrCode):
        return cast(LdpcCode | WindowDesign, spec)
    if not isinstance(spec, str):
        return CheckedCode(spec)
    name, *words = spec.lower().split(":")
    if name in ("nr", "uncoded") and not Path(spec).is_file():
        counts = (2, 3) if name == "nr" else (0, 1)
        if len(words) not in counts or not all(word.isdecimal() for word in words):
            raise InputError(
                f"code {spec!r}: write it as nr:K:SENT[:BASE_GRAPH], such as nr:8448:16896, or uncoded[:BITS]"
            )
        sizes = list(map(int, words))
        if name == "uncoded":
            return _uncoded(*sizes)
        return NrCode(sizes[0], sizes[1], sizes[2] if len(sizes) > 2 else None, lifting)
    if spec.lower() in library():
        return library()[spec.lower()]
    path = Path(spec)
    if not path.exists() and not path.suffix:
        raise unknown(
            "code", spec, ["auto, calibrated, ideal, random or nr (in simulate)", "nr:K:SENT", "uncoded", *library()]
        )
    require(not is_link_file(path), f"{path} is a link file; run it with simulate --link")
    return WindowDesign.load(path) if _is_design(path) else read_matrix(path, lifting)


def check_names_differ(codes: list[Any]) -> None:
    """Refuse a sweep whose codes could not be told apart in its results."""
    twice = [name for name, count in Counter(map(name_of, distinct(codes))).items() if count > 1]
    require(not twice, f"code: two codes of the sweep have the name {', '.join(twice)}; rename one")


def _is_design(path: Path) -> bool:
    """Whether a file is a window design, by its suffix or by the table that each has, in any encoding."""
    return path.suffix.lower() == ".toml" or b"[[slot]]" in read_bytes(path, MAX_MB).replace(b"\0", b"")


def _uncoded(bits: int = 1000) -> LdpcCode:
    require(1 <= bits <= MAX_COLUMNS, f"an uncoded frame has 1 to {MAX_COLUMNS:,} bits")
    nothing = np.zeros(0, np.int64)
    return LdpcCode(Graph(np.zeros(1, np.int64), nothing, nothing, 1, bits), name="uncoded")


def checked_appends(given: list[int] | None, most: int) -> list[int]:
    """The units that each slot of a window code appends. By default there is a first slot alone."""
    appends = given or [most]
    require(appends[0] >= 1 and max(appends) <= most, f"appends must start with at least 1 unit, and never pass {most}")
    return appends


def sized_code(options: CodeOptions) -> tuple[BlockCode | WindowCode, list[int], int]:
    """The code, the units that its slots append (none for a block code), and the PAM order."""
    code = load_code(options.code, options.lifting, options.format)
    if not isinstance(code, WindowDesign):
        require(options.appends is None, "appends only applies to a window design")
        return code, [], options.modulation or 2
    order, most = options.modulation or code.modulations[0], code.most_units
    require(
        order in code.modulations,
        f"the design has modulations = {list(code.modulations)}, which leaves out {order}-PAM",
    )
    appends, bits = checked_appends(options.appends, most), options.n * Pam(order).bits
    lifting = options.lifting or round(0.7 * bits / (most * code.message_columns))
    return WindowCode(code, lifting, bits), appends, order


def decoders_of(options: DecoderOptions, defaults: Decoder) -> tuple[Decoder, Decoder | SionnaDecoder]:
    """A native decoder, and the one to run. They differ for Sionna, whose native counterpart serves for tuning."""
    given = {name: value for name in declared(DecoderOptions) if (value := getattr(options, name)) is not None}
    del given["decoder"]
    if options.decoder == "native":
        return (native := replace(defaults, **given)), native
    require(getattr(options, "demapper", None) != "iterative", "demapper: iterative needs the native decoder")
    flooding: dict[str, Any] = {"rule": "spa", "schedule": "flooding", "arithmetic": "float"} | given
    fits = (
        flooding["schedule"] == "flooding"
        and flooding["arithmetic"] == "float"
        and not given.keys() & {"scale", "offset"}
    )
    require(fits, "the sionna decoder floods, in floating point, and takes no scale or offset")
    native = replace(defaults, patience=0, **flooding)
    return native, SionnaDecoder(native.rule, native.iterations)
