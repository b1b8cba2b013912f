"""Which real codes a target may have."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from ems_phy.design.block.families import DesignedBlocks, NrBlocks, OwnBlocks
from ems_phy.design.chain.families import DesignedChains, NrChains, OwnChains
from ems_phy.design.code_library import CodeLibrary
from ems_phy.design.family import CodeFamily
from ems_phy.design.library_plan import INCREMENTAL, ONE_SLOT, SHAPED, WINDOW, Range
from ems_phy.design.trial_link import TrialSetup
from ems_phy.design.window.family import WindowFamily
from ems_phy.ldpc.block import BlockCode
from ems_phy.ldpc.crc import CRC16
from ems_phy.modem.pam import ORDERS, Pam
from ems_phy.streaming.window.design import WindowDesign
from ems_phy.support.errors import require
from ems_phy.tuning.candidates import RealCodes
from ems_phy.tuning.mixtures import mixtures_of
from ems_phy.tuning.soft_buffer import is_roomy
from ems_phy.tuning.target import Target

SHAPINGS = (0.0, 0.7, 0.85, 0.95)
_TOO_SHORT_TO_MATCH = 256  # up to here, a matcher loses more than it gains
_SHORT_SLOT = 512  # up to here, plain NR can match a designed code
_GOOD_SLOT, _SPARE_BITS = 0.99, 2  # an order with more bits than that slot could use is slow, and poorly calibrated
EMS_MESSAGES = (4, 3)  # the library's window codes that append
_USUAL_CRCS = ((768, 8), (3072, 11))  # up to these coded bits a slot; under 1 episode in 10,000 then has a wrong bit


def _trial_setup(target: Target, pam: Pam) -> TrialSetup:
    short = [bits for most, bits in _USUAL_CRCS if target.uses * pam.bits <= most and target.code == "designed"]
    usual = min(short, default=CRC16.length)
    return TrialSetup(pam, target.uses, target.decoder, target.demapper, target.crc or usual)


def _code_families(target: Target, setup: TrialSetup) -> Iterator[CodeFamily]:
    code, scheme, code_library = target.code, target.scheme, CodeLibrary()
    if scheme.in_units:
        if not is_roomy(target, setup.pam):
            return
        if isinstance(code, WindowDesign):
            yield WindowFamily(setup, code_library, code.messages, code)
        else:
            named = target.definition.messages
            yield from (
                WindowFamily(setup, code_library, messages) for messages in ([named] if named else EMS_MESSAGES)
            )
    elif scheme.block_per_slot:
        if isinstance(code, BlockCode):
            yield OwnChains(setup, code_library, not scheme.backtracks, code)
        else:
            yield (NrChains if code == "nr" else DesignedChains)(setup, code_library, not scheme.backtracks)
    elif scheme.side_by_side:
        yield DesignedBlocks(setup, code_library, repeat=False)
    elif isinstance(code, BlockCode):
        yield OwnBlocks(setup, code_library, not scheme.adds_information, code)
    else:
        yield from _harq_families(target, setup, code_library)


def _harq_families(target: Target, setup: TrialSetup, code_library: CodeLibrary) -> Iterator[CodeFamily]:
    repeat = not target.scheme.adds_information
    if target.code == "designed":
        yield DesignedBlocks(setup, code_library, repeat)
        if (
            not repeat
            and is_roomy(target, setup.pam)
            and not (window := WindowFamily(setup, code_library, 2)).on_demand
        ):
            yield window
    if target.code == "nr" or (target.uses <= _SHORT_SLOT and not setup.pam.boltzmann and not target.crc):
        standard = replace(setup, crc=CRC16.length)
        yield from (
            NrBlocks(standard, code_library, repeat, versions) for versions in ([False] if repeat else [True, False])
        )


def _ranges(target: Target, code_family: CodeFamily | None = None) -> tuple[Range, ...]:
    if target.scheme.in_units or isinstance(code_family, WindowFamily):
        return WINDOW
    return INCREMENTAL if target.scheme.one_message or target.scheme.side_by_side else ONE_SLOT


def _pams(target: Target) -> Iterator[Pam]:
    """Each order at the library's shaping. A fixed order may meet any SNR, so it is also offered at the others."""
    for listed, _, _ in _ranges(target):
        allowed = target.code.modulations if isinstance(target.code, WindowDesign) else ORDERS
        if listed.order not in allowed or target.modulation not in (None, listed.order):
            continue
        if target.shaping is not None:
            yield Pam(listed.order, target.shaping if listed.order > 2 else 0.0)
        elif listed.order > 2 and (target.modulation or len(allowed) == 1):
            yield from (Pam(listed.order, shaping) for shaping in dict.fromkeys((listed.shaping, *SHAPINGS)))
        else:
            yield listed


def _with_matcher(target: Target, ranges: Iterable[Range]) -> Iterator[RealCodes]:
    """The candidates with a matcher. A message must fill the shaped levels, so each has a least rate."""
    for pam, low, high in ranges:
        for code_family in (
            _code_families(target, _trial_setup(target, pam)) if target.modulation in (None, pam.order) else ()
        ):
            least, most = (
                code_family.size(0.0).payload_bits / target.uses,
                code_family.rate_at(min(high, code_family.top)),
            )
            if least < most:
                yield RealCodes(code_family, (max(least, code_family.rate_at(low)), most))


def with_its_rate(target: Target, found: list[RealCodes]) -> list[RealCodes]:
    """The candidates that have the target's rate, if it is fixed."""
    return [codes for codes in found if not target.rate or codes.rates[0] <= target.rate <= codes.rates[1]]


def real_candidates(target: Target) -> list[RealCodes]:
    """The real codes to try. A free order is offered only at its rates of use, so that the library serves."""
    if target.scheme.side_by_side:
        return mixtures_of(target.scheme_name, _without_matcher(target), _without_matcher(replace(target, rate=None)))
    if target.boltzmann:
        pams = [Pam(order, target.shaping or 0.0, target.boltzmann) for order in ORDERS[1:]]
        found = list(_with_matcher(target, [Range(pam, 0, 1) for pam in pams]))
        ranges = ", ".join(f"{codes.rates[0]:.3g} to {codes.rates[1]:.3g} on {codes.pam.order}-PAM" for codes in found)
        fitting = with_its_rate(target, found)
        require(fitting or not found, f"rate: with boltzmann {target.boltzmann:g} it can be {ranges}")
        return fitting
    free = target.boltzmann is None and target.shaping is None and target.code == "designed"
    if not (free and target.scheme.takes_matcher and target.uses > _TOO_SHORT_TO_MATCH):
        return _without_matcher(target)
    shaped = with_its_rate(target, list(_with_matcher(target, SHAPED)))
    if target.modulation or target.uses <= _SHORT_SLOT or not shaped:  # a short block loses much in its matcher
        return shaped + _without_matcher(target)
    return shaped + [codes for codes in _without_matcher(target) if codes.pam.order == ORDERS[0]]


def _without_matcher(target: Target) -> list[RealCodes]:
    whole, useful = [], []
    for pam in _pams(target):
        for code_family in _code_families(target, _trial_setup(target, pam)):
            least, most = 1 / target.uses, code_family.rate_at(code_family.top)
            if code_family.size(least).code_rate > code_family.top * 1.001:  # even its smallest code does not fit
                continue
            whole.append(RealCodes(code_family, (least, max(most, least))))
            _, low, high = _ranges(target, code_family)[pam.bits - 1]
            low_rate = least if pam.order == ORDERS[0] else code_family.rate_at(low)
            high_rate = most if pam.order == ORDERS[-1] else min(code_family.rate_at(high), most)
            useful.append(RealCodes(code_family, (min(low_rate, high_rate), high_rate)))
    found = useful if isinstance(target.code, str) and not target.modulation else whole
    if not (rate := target.rate):
        most_bits = target.slots(None).quantile(_GOOD_SLOT) + _SPARE_BITS
        return [codes for codes in found if codes.pam.bits <= most_bits] or found
    for choices in (found, whole):
        if fitting := with_its_rate(target, choices):
            return fitting
    return whole[:1] if rate * target.uses < 1 else whole[-1:]
