"""The two ends of an episode on a link with several codes. A chain may change its rung with each block."""

from collections.abc import Sequence
from typing import cast

from ems_phy.ldpc.decoder.native import GraphDecoder
from ems_phy.streaming.chain.codec import ChainCode, ChainDecoder, ChainEncoder
from ems_phy.streaming.codec import Codec, SlotDecoder, SlotEncoder


def ends_of(rungs: Sequence[Codec], first: int, decoder: GraphDecoder) -> tuple[SlotEncoder, SlotDecoder]:
    """For an episode that opens on the rung `first`."""
    if isinstance(rungs[first], ChainCode):
        chains = cast(Sequence[ChainCode], rungs)
        return ChainEncoder(chains), ChainDecoder(chains, decoder)
    return rungs[first].encoder(), rungs[first].decoder(decoder)
