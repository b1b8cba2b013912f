"""What determines a link's counts, beside the channel and the seed."""

from dataclasses import replace

from ems_phy.harq.rules import Harq
from ems_phy.ldpc.decoder.native import LINK_DECODER
from ems_phy.link.file.write import described
from ems_phy.link.links import IdealLink, Link
from ems_phy.simulation.behaviour import behaviour_of_protocol
from ems_phy.support.cache import digest, source_of
from ems_phy.support.compilable import is_compilable


def fingerprint(link: Link | IdealLink, snr: float) -> str:
    """A hash of its file. What a file cannot hold counts by its source and what it does."""
    own: list[str] = []
    if not is_compilable(link.protocol):
        own += [source_of(type(link.protocol)), behaviour_of_protocol(link, snr)]
        link = replace(link, protocol=Harq(float(link.protocol.rate), link.protocol.scheme))
    if isinstance(link, Link):
        kind = type(link.decoder)
        own.append(
            repr(link.decoder) if kind.__module__.startswith("ems_phy.") else source_of(kind) + str(link.decoder)
        )
        link = replace(link, decoder=LINK_DECODER)
    stored = described(link, every_shift=False)
    return digest([own, {name: value for name, value in stored.items() if name not in ("tuned_for", "code_name")}])
