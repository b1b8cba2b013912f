"""Link-level simulation of cross-packet HARQ. The names exported here are the whole public interface.

They are imported on first use, so that the command line starts quickly.
"""

import importlib
from typing import TYPE_CHECKING, Any

from ems_phy.support.version import __version__ as __version__

_HOMES = {
    "commands.code_boundary": "code_boundary",
    "commands.code_tools": "CodeInfo code_export code_info",
    "commands.inputs.codes": "load_code",
    "commands.ber": "ber",
    "commands.limits": "limits",
    "commands.run": "run",
    "commands.replay": "replay",
    "commands.plot": "plot",
    "commands.simulate": "simulate",
    "commands.measure": "measure",
    "commands.code_library": "code_library",
    "commands.tune": "make_link tune",
    "commands.code_design": "code_design",
    "commands.figures": "figures",
    "results.records": "BerResult LimitResult ReplayResult SimulateResult",
    "reporting.page": "report",
    "commands.stored": "load_results merge",
    "commands.vectors": "vectors",
    "channel.fading": "Awgn Distribution Empirical FadingLaw LogNormal Nakagami Rayleigh Rician",
    "modem.information": "capacity pam_information",
    "channel.noise": "add_noise",
    "modem.matcher": "DistributionMatcher",
    "modem.pam": "Pam",
    "channel.processes": "Doppler FadingProcess Trace",
    "ldpc.block": "BlockCode LdpcCode",
    "ldpc.decoder.native": "Decoder",
    "ldpc.graph": "Graph",
    "ldpc.nr.code": "NrCode",
    "ldpc.nr.transport": "Segmentation",
    "link.file.store": "load_link save_link",
    "harq.signalling": "HarqProtocol",
    "streaming.window.decoder": "StreamDecoder",
    "streaming.window.encoder": "StreamEncoder",
    "streaming.window.code": "WindowCode",
    "support.errors": "InputError",
    "theory.converse": "decodable normal_error_rate normal_snr_db unresolved",
    "theory.deadline": "best_ems truncated_harq",
    "theory.limits": "limit",
    "theory.optimality": "bellman_policy brq_condition_holds",
    "theory.power": "power_policy",
    "theory.slots": "Slots",
}
_MODULE_OF = {name: module for module, names in _HOMES.items() for name in names.split()}

if TYPE_CHECKING:
    from ems_phy.channel.fading import Awgn as Awgn
    from ems_phy.channel.fading import Distribution as Distribution
    from ems_phy.channel.fading import Empirical as Empirical
    from ems_phy.channel.fading import FadingLaw as FadingLaw
    from ems_phy.channel.fading import LogNormal as LogNormal
    from ems_phy.channel.fading import Nakagami as Nakagami
    from ems_phy.channel.fading import Rayleigh as Rayleigh
    from ems_phy.channel.fading import Rician as Rician
    from ems_phy.channel.noise import add_noise as add_noise
    from ems_phy.channel.processes import Doppler as Doppler
    from ems_phy.channel.processes import FadingProcess as FadingProcess
    from ems_phy.channel.processes import Trace as Trace
    from ems_phy.commands.ber import ber as ber
    from ems_phy.commands.code_boundary import code_boundary as code_boundary
    from ems_phy.commands.code_design import code_design as code_design
    from ems_phy.commands.code_library import code_library as code_library
    from ems_phy.commands.code_tools import CodeInfo as CodeInfo
    from ems_phy.commands.code_tools import code_export as code_export
    from ems_phy.commands.code_tools import code_info as code_info
    from ems_phy.commands.figures import figures as figures
    from ems_phy.commands.inputs.codes import load_code as load_code
    from ems_phy.commands.limits import limits as limits
    from ems_phy.commands.measure import measure as measure
    from ems_phy.commands.plot import plot as plot
    from ems_phy.commands.replay import replay as replay
    from ems_phy.commands.run import run as run
    from ems_phy.commands.simulate import simulate as simulate
    from ems_phy.commands.stored import load_results as load_results
    from ems_phy.commands.stored import merge as merge
    from ems_phy.commands.tune import make_link as make_link
    from ems_phy.commands.tune import tune as tune
    from ems_phy.commands.vectors import vectors as vectors
    from ems_phy.harq.signalling import HarqProtocol as HarqProtocol
    from ems_phy.ldpc.block import BlockCode as BlockCode
    from ems_phy.ldpc.block import LdpcCode as LdpcCode
    from ems_phy.ldpc.decoder.native import Decoder as Decoder
    from ems_phy.ldpc.graph import Graph as Graph
    from ems_phy.ldpc.nr.code import NrCode as NrCode
    from ems_phy.ldpc.nr.transport import Segmentation as Segmentation
    from ems_phy.link.file.store import load_link as load_link
    from ems_phy.link.file.store import save_link as save_link
    from ems_phy.modem.information import capacity as capacity
    from ems_phy.modem.information import pam_information as pam_information
    from ems_phy.modem.matcher import DistributionMatcher as DistributionMatcher
    from ems_phy.modem.pam import Pam as Pam
    from ems_phy.reporting.page import report as report
    from ems_phy.results.records import BerResult as BerResult
    from ems_phy.results.records import LimitResult as LimitResult
    from ems_phy.results.records import ReplayResult as ReplayResult
    from ems_phy.results.records import SimulateResult as SimulateResult
    from ems_phy.streaming.window.code import WindowCode as WindowCode
    from ems_phy.streaming.window.decoder import StreamDecoder as StreamDecoder
    from ems_phy.streaming.window.encoder import StreamEncoder as StreamEncoder
    from ems_phy.support.errors import InputError as InputError
    from ems_phy.theory.converse import decodable as decodable
    from ems_phy.theory.converse import normal_error_rate as normal_error_rate
    from ems_phy.theory.converse import normal_snr_db as normal_snr_db
    from ems_phy.theory.converse import unresolved as unresolved
    from ems_phy.theory.deadline import best_ems as best_ems
    from ems_phy.theory.deadline import truncated_harq as truncated_harq
    from ems_phy.theory.limits import limit as limit
    from ems_phy.theory.optimality import bellman_policy as bellman_policy
    from ems_phy.theory.optimality import brq_condition_holds as brq_condition_holds
    from ems_phy.theory.power import power_policy as power_policy
    from ems_phy.theory.slots import Slots as Slots
else:
    __all__ = ["__version__", *_MODULE_OF]

    def __getattr__(name: str) -> Any:
        if name not in _MODULE_OF:
            raise AttributeError(f"module 'ems_phy' has no attribute {name!r}")
        return getattr(importlib.import_module(f"ems_phy.{_MODULE_OF[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
