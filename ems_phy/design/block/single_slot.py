"""Block codes that are decoded from one slot, as those of ARQ and the chain are: their steps and protographs."""

import math
from dataclasses import replace

from ems_phy.design.block.search import Protograph, base_graph_for, design_pattern, designed_blocks
from ems_phy.design.code_library import CodeLibrary
from ems_phy.design.family import LEAST_K, Step
from ems_phy.design.trial_link import TrialSetup
from ems_phy.ldpc.nr.code import MESSAGE_COLUMNS
from ems_phy.modem.pam import Pam
from ems_phy.modem.rings import overhead_of
from ems_phy.streaming.codec import Size
from ems_phy.streaming.protograph import Pattern
from ems_phy.streaming.slot_shape import SlotShape

HIGHEST_CODE_RATE = 0.915
_TRIES = 3  # searches at full effort, of which the best is kept


def _wider(columns: int) -> int:
    """The columns sent at the end of a step. Steps are narrow at high rates, where a design is most particular."""
    return columns + max(columns // (16 if columns < 48 else 8 if columns < 84 else 4), 1)


def step_of(size: Size) -> Step:
    """The step of a code, by the columns that a slot sends. Its tag is the NR base graph whose shape it has."""
    base_graph = base_graph_for(size.message_bits, size.shape.bits)
    message = MESSAGE_COLUMNS[base_graph]
    columns = message + 1
    while message / _wider(columns) > size.code_rate:
        columns = _wider(columns)
    return Step(message / _wider(columns), message / columns, base_graph)


def blocks_for(bits: float, setup: TrialSetup) -> int:
    """The number of designed blocks into which a slot with that much payload is cut."""
    return designed_blocks(max(bits + setup.pam.redundancy * setup.n, setup.pam.shaped_levels * setup.n), setup.n)


def covering(k: int, shape: SlotShape, pam: Pam, base_graph: int | None = None) -> int:
    """The least message from k bits up whose sent bits fill the shaped levels. Its first two columns are not sent."""
    shaped = pam.shaped_levels * shape.symbols
    k = max(k, shaped + 2 * shaped // MESSAGE_COLUMNS[1], overhead_of(pam, shape.symbols) + LEAST_K)
    while k - 2 * math.ceil(k / MESSAGE_COLUMNS[base_graph or base_graph_for(k, shape.bits)]) < shaped:
        k += 1
    return k


def name_of(step: Step, setup: TrialSetup) -> str:
    """The library's name for a step's design, which serves any spacing of the points but only its own priors."""
    return f"{replace(setup.pam, shaping=0)} base graph {step.tag} from rate {step.low:.4f}"


def middle_k(step: Step, shape: SlotShape) -> int:
    return max(round(math.sqrt(step.low * step.high) * shape.bits), 1)


def pattern_for(step: Step, shape: SlotShape, setup: TrialSetup, code_library: CodeLibrary) -> Pattern:
    """The protograph of a step, with the rows that its lowest rate needs. The library's serves any slot length."""

    def design() -> Protograph:
        k = middle_k(step, shape)
        lifting = -(-k // MESSAGE_COLUMNS[step.tag])
        coded_bits = (round(MESSAGE_COLUMNS[step.tag] / step.low) - MESSAGE_COLUMNS[step.tag]) * lifting + k
        tries = max(int(_TRIES * code_library.effort), 1)
        return Protograph.of(design_pattern(k, coded_bits, shape, setup.delivery, None, step.tag, tries))

    name = code_library.shared(f"chain block {name_of(step, setup)}", setup)
    return code_library.get(name, Protograph, design, f"designing a block code on {setup.pam}").pattern()
