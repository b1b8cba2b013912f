"""The code inside a link, for the commands that look at a code."""

from copy import copy
from dataclasses import replace
from pathlib import Path
from typing import Any

from ems_phy.commands.inputs.codes import checked_appends
from ems_phy.commands.options.code import CodeOptions
from ems_phy.ldpc.block import BlockCode
from ems_phy.link.file.store import is_link_file, load_link
from ems_phy.link.links import IdealLink, Link
from ems_phy.streaming.transport import TransportCode
from ems_phy.streaming.window.code import WindowCode
from ems_phy.support.errors import InputError, require


def link_in(spec: Any) -> Link | None:
    """The link that a code option holds or names, if it does."""
    link = load_link(spec) if isinstance(spec, str) and is_link_file(Path(spec)) else spec
    if isinstance(link, IdealLink):
        raise InputError(f"code: this link is {link.code_name}, so it has no code")
    return link if isinstance(link, Link) else None


def code_of_link(link: Link, options: CodeOptions) -> tuple[BlockCode | WindowCode, list[int]]:
    """One block as a first slot sends it, or one stream of a window code with the units that its slots append."""
    require(not link.adaptation, "code: this link has a code for each MCS level; tune one without adapt and load")
    code: Any = copy(link.codec.code)  # type: ignore[union-attr]
    lifting = code.lifting if isinstance(code, WindowCode) else code.graph.lifting
    for name, settled in {"n": link.n, "modulation": link.pam.order, "lifting": lifting, "format": None}.items():
        given = getattr(options, name) if name in options.model_fields_set else settled
        require(given == settled, f"{name}: {given} contradicts the link, which has {settled}")
    if isinstance(code, WindowCode):
        return replace(code, streams=1), checked_appends(options.appends, code.most_units)
    require(options.appends is None, "appends only applies to a window code")
    if not isinstance(link.codec, TransportCode):
        code.sent = link.codec.shape.bits
    return code, []
