"""The public interface. `__init__.py` reads this list, and imports each name on first use."""

from ems_phy.channel.fading import (
    Awgn as Awgn,
    Distribution as Distribution,
    Empirical as Empirical,
    FadingLaw as FadingLaw,
    LogNormal as LogNormal,
    Nakagami as Nakagami,
    Rayleigh as Rayleigh,
    Rician as Rician,
)
from ems_phy.channel.noise import add_noise as add_noise
from ems_phy.channel.phy import Phy as Phy
from ems_phy.channel.processes import Doppler as Doppler, FadingProcess as FadingProcess, Trace as Trace
from ems_phy.commands.ber import ber as ber
from ems_phy.commands.code_design import (
    code_boundary as code_boundary,
    code_design as code_design,
    code_library as code_library,
)
from ems_phy.commands.code_tools import CodeInfo as CodeInfo, code_export as code_export, code_info as code_info
from ems_phy.commands.codes import load_code as load_code
from ems_phy.commands.figures import figures as figures
from ems_phy.commands.limits import limits as limits
from ems_phy.commands.measure import measure as measure
from ems_phy.commands.plot import plot as plot
from ems_phy.commands.replay import replay as replay
from ems_phy.commands.run import run as run
from ems_phy.commands.simulate import simulate as simulate
from ems_phy.commands.stored import examples as examples, load_results as load_results, merge as merge
from ems_phy.commands.tune import tune as tune
from ems_phy.commands.vectors import vectors as vectors
from ems_phy.harq.own import HarqProtocol as HarqProtocol
from ems_phy.ldpc.block import BlockCode as BlockCode, LdpcCode as LdpcCode
from ems_phy.ldpc.decoder.native import Decoder as Decoder
from ems_phy.ldpc.graph import Graph as Graph
from ems_phy.ldpc.nr.code import NrCode as NrCode
from ems_phy.ldpc.nr.transport import Segmentation as Segmentation
from ems_phy.link.file.store import load_link as load_link, save_link as save_link
from ems_phy.link.receiver import Receiver as Receiver
from ems_phy.link.transmitter import Transmitter as Transmitter
from ems_phy.modem.information import capacity as capacity, pam_information as pam_information
from ems_phy.modem.matcher import DistributionMatcher as DistributionMatcher
from ems_phy.modem.pam import Pam as Pam
from ems_phy.reporting.page import report as report
from ems_phy.results.records import (
    BerResult as BerResult,
    LimitResult as LimitResult,
    ReplayResult as ReplayResult,
    SimulateResult as SimulateResult,
)
from ems_phy.streaming.window.code import WindowCode as WindowCode
from ems_phy.streaming.window.decoder import StreamDecoder as StreamDecoder
from ems_phy.streaming.window.encoder import StreamEncoder as StreamEncoder
from ems_phy.support.errors import InputError as InputError
from ems_phy.support.version import __version__ as __version__
from ems_phy.theory.converse import (
    decodable as decodable,
    normal_error_rate as normal_error_rate,
    normal_snr_db as normal_snr_db,
    unresolved as unresolved,
)
from ems_phy.theory.deadline import best_ems as best_ems, truncated_harq as truncated_harq
from ems_phy.theory.limits import limit as limit
from ems_phy.theory.optimality import bellman_policy as bellman_policy, brq_condition_holds as brq_condition_holds
from ems_phy.theory.power import power_policy as power_policy
from ems_phy.theory.slots import Slots as Slots
