"""The parts of a link file. Each checks itself as far as it can alone."""

from dataclasses import dataclass
from typing import Annotated, Any, Final, Literal

from pydantic import Field

from ems_phy.harq.adaptation.forecast import Forecasting
from ems_phy.harq.adaptation.outer_loop import CqiFollowing
from ems_phy.harq.adaptation.shortening import Shortening
from ems_phy.harq.codebook import Quantiser
from ems_phy.link.calibration import ChainCalibration, SumCalibration
from ems_phy.link.impairments import Impairments
from ems_phy.link.learning.profile import PhyProfile
from ems_phy.link.mixture import Kinds
from ems_phy.link.random_codes import RandomCodes
from ems_phy.link.tuning_conditions import TuningConditions
from ems_phy.modem import scrambled
from ems_phy.modem.delivery import Demapper
from ems_phy.modem.pam import MAX_BOLTZMANN
from ems_phy.streaming.window.design import WindowDesign
from ems_phy.support.records import Record, Row, WholeRow

FORMAT: Final = "ems-phy link"
VERSION: Final = 1
MAX_BITS = 10**7

Count = Annotated[int, Field(strict=True, ge=1, le=MAX_BITS)]
Index = Annotated[int, Field(strict=True, ge=0, le=MAX_BITS)]
Decibels = Annotated[float, Field(strict=True, ge=0, le=200)]
Runs = list[tuple[Index, Count]]
"""Places in a codeword, as runs of neighbours: the first of each, and how many."""
Edges = list[list[tuple[Index, Index]]]
"""For each block row, the column and the shift of each circulant."""


@dataclass(frozen=True, kw_only=True)
class ReportsPart(Record):
    error_db: Decibels
    step_db: Decibels
    backoff_db: Decibels


@dataclass(frozen=True, kw_only=True)
class ModulationPart(Record):
    order: Literal[2, 4, 8, 16, 32, 64, 128]
    shaping: Annotated[float, Field(ge=0, le=1)]
    boltzmann: Annotated[float, Field(ge=0, le=MAX_BOLTZMANN)] | None = None
    points: Row
    demapper: Demapper


@dataclass(frozen=True, kw_only=True)
class ScramblerPart(Record):
    c_init: int = scrambled.SEED
    hop: int = scrambled.HOP
    offsets: int = scrambled.OFFSETS


@dataclass(frozen=True, kw_only=True)
class DecoderPart(Record):
    kind: Literal["native", "sionna"]
    rule: str
    iterations: Count
    schedule: str | None = None
    arithmetic: str | None = None
    scale: float | None = None
    offset: float | None = None
    early_stop: bool = True
    patience: Index = 0


@dataclass(frozen=True, kw_only=True)
class BlockPart(Record):
    lifting: Count
    columns: Count
    rows: Edges
    message: Runs
    fillers: Runs
    buffer: Runs
    starts: list[Index] | None = None
    composition: list[Index] | None = None


@dataclass(frozen=True, kw_only=True)
class TablePart(Record):
    gains: Row
    counts: WholeRow
    plans: WholeRow


@dataclass(frozen=True, kw_only=True)
class ChainPart(Record):
    base_rows: Count
    base_columns: Count
    plans: list[Edges]
    table: TablePart
    column_bits: Count
    calibration: ChainCalibration


@dataclass(frozen=True, kw_only=True)
class SlotShifts(Record):
    slot: Index
    units: Index
    rows: Edges


@dataclass(frozen=True, kw_only=True)
class WindowPart(Record):
    lifting: Count
    slot_bits: Count
    design: WindowDesign
    core: Edges | None = None
    slots: list[SlotShifts] | None = None


@dataclass(frozen=True, kw_only=True)
class TransportPart(Record):
    mcs_table: Literal[1, 2, 3, 4]
    mcs: Index


@dataclass(frozen=True, kw_only=True)
class FormPart(Record):
    modulation: ModulationPart
    payload_bits: Count
    calibration: SumCalibration


@dataclass(frozen=True, kw_only=True)
class ParallelPart(Record):
    kinds: Kinds
    forms: Annotated[list[FormPart], Field(min_length=1)]
    blocks: list[BlockPart]


@dataclass(frozen=True, kw_only=True)
class CodePart(Record):
    calibrated: bool
    blocks: Count
    crc: Literal[6, 8, 11, 16]
    scrambler: ScramblerPart
    decoder: DecoderPart
    block: BlockPart | None = None
    chain: ChainPart | None = None
    window: WindowPart | None = None
    transport: TransportPart | None = None
    parallel: ParallelPart | None = None
    calibration: SumCalibration | None = None


@dataclass(frozen=True, kw_only=True)
class McsLevelPart(Record):
    rules: dict[str, Any]
    """Its keys depend on the protocol; see `rules.py`."""
    modulation: ModulationPart | None = None
    code: CodePart | None = None


@dataclass(frozen=True, kw_only=True)
class AdaptationPart(Record):
    forecast: Forecasting | None = None
    outer_loop: CqiFollowing | None = None
    shortening: Shortening | None = None
    rungs: Annotated[list[McsLevelPart], Field(min_length=1, max_length=4096)]


@dataclass(frozen=True, kw_only=True)
class LinkFile(Record):
    format: Literal["ems-phy link"]
    version: Literal[1]
    tuned_for: TuningConditions
    note: str = ""
    code_name: str
    n: Annotated[int, Field(strict=True, ge=64, le=1 << 20)]
    deadline: Annotated[int, Field(strict=True, ge=1, le=4096)]
    reports: ReportsPart
    rules: dict[str, Any]
    modulation: ModulationPart | None = None
    code: CodePart | None = None
    """An ideal link has none."""
    random: RandomCodes | None = None
    qam: Literal[True] | None = None
    radio: Impairments | None = None
    quantiser: Quantiser | None = None
    adaptation: AdaptationPart | None = None
    phy: PhyProfile | None = None
