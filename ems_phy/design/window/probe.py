"""Trial decodings of a window code: how much information a slot must bring after given earlier ones."""

from functools import partial

import numpy as np

from ems_phy.channel.noise import add_noise
from ems_phy.modem.delivery import Demapper, delivery_of
from ems_phy.modem.pam import Pam
from ems_phy.modem.scrambled import Modem
from ems_phy.streaming.window.code import WindowCode
from ems_phy.streaming.window.decoder import ListeningDecoder
from ems_phy.streaming.window.encoder import StreamEncoder
from ems_phy.support.bisection import bracket
from ems_phy.support.randomness import random_bits

_REPEATS = 7


def episode_decodes(
    code: WindowCode,
    pam: Pam,
    demapper: Demapper,
    appends: list[int],
    information: list[float],
    rng: np.random.Generator,
) -> bool:
    """Whether random units all come through slots of this many bits per use."""
    encoder, decoder, sent = StreamEncoder(code), ListeningDecoder(code), []
    modem, gains = Modem(pam, code.slot_bits, demapper), delivery_of(pam, demapper).net.gain_for(information).tolist()
    for slot, (units, gain) in enumerate(zip(appends, gains, strict=True)):
        sent.append(random_bits(rng, units * code.unit_bits))
        signal = add_noise(modem.modulate(encoder.append(sent[-1]), slot), gain, rng)
        llrs, symbols = modem.demodulate(signal, gain, slot)
        decoder.add(llrs, units, decode=False)
        decoder.keep(symbols)
    found = decoder.decode()
    return not decoder.pending and np.array_equal(np.concatenate([unit.bits for unit in found]), np.concatenate(sent))


def measured_threshold(
    code: WindowCode, pam: Pam, demapper: Demapper, appends: list[int], earlier: list[float], rng: np.random.Generator
) -> tuple[float, float, float] | None:
    """The information of the last slot at which half of the episodes decode, with the least and greatest found.

    Each repeat is a bisection on one payload and noise. None if any of them never decodes.
    """

    def decodes(seed: int, last: float) -> bool:
        return episode_decodes(code, pam, demapper, appends, [*earlier, last], np.random.default_rng(seed))

    found, top = [], pam.bits - 0.02
    for seed in rng.integers(1 << 62, size=_REPEATS).tolist():
        low, high = bracket(partial(decodes, seed), 0.0, top, 10)
        if high == top:
            return None
        found.append((low + high) / 2)
    # The least and greatest of 7 enclose the median with probability 98%.
    return float(np.median(found)), min(found), max(found)
