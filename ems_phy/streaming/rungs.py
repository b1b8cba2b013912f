"""The two ends of an episode on a link with several codes. A chain may change its MCS level with each block."""

from collections.abc import Sequence
from typing import cast

from ems_phy.ldpc.decoder.native import GraphDecoder
from ems_phy.streaming.chain.codec import ChainCode, ChainDecoder, ChainEncoder
from ems_phy.streaming.codec import Codec, SlotDecoder, SlotEncoder


def ends_of(mcs_levels: Sequence[Codec], first: int, decoder: GraphDecoder) -> tuple[SlotEncoder, SlotDecoder]:
    """For an episode that opens on the MCS level `first`."""
    if isinstance(mcs_levels[first], ChainCode):
        chains = cast(Sequence[ChainCode], mcs_levels)
        return ChainEncoder(chains), ChainDecoder(chains, decoder)
    return mcs_levels[first].encoder(), mcs_levels[first].decoder(decoder)
