"""The points of `ber`."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

from ems_phy.campaign.jobs import Prepared, name_of
from ems_phy.channel.decibels import from_db, to_db
from ems_phy.channel.fading import Awgn, even_quantiles
from ems_phy.channel.named import Channel
from ems_phy.design.block.users import code_key
from ems_phy.modem.information import pam_information
from ems_phy.results.ber_tally import SEQUENTIAL
from ems_phy.results.tally import Json
from ems_phy.simulation.frames.link import FrameLink
from ems_phy.streaming.window.code import WindowCode
from ems_phy.theory.block_bounds import BlockBounds
from ems_phy.theory.converse import normal_error_rate


@dataclass(frozen=True)
class BerJob:
    settings: Json
    link: FrameLink
    channel: Channel
    failures_to: Path | None = None
    command: str = "ber"

    def prepare(self) -> Prepared:
        link, settings, code = self.link, self.settings, self.link.code
        offset_db = to_db(2 * link.k / link.symbols)  # SNR = 2 R Eb/N0 on a real channel
        snr_db = settings["ebn0_db"] + offset_db if settings["snr_db"] is None else settings["snr_db"]
        normal, versions = None, settings["versions"]
        if link.slots == 1 or isinstance(link.law, Awgn):
            gains = from_db(snr_db) * even_quantiles(link.law, 1 if isinstance(link.law, Awgn) else 200_000)
            normal = float(normal_error_rate(link.k, link.symbols, gains, pam_information(link.pam).symbolwise).mean())
        fields = {
            "ebn0_db": snr_db - offset_db if settings["ebn0_db"] is None else settings["ebn0_db"],
            "snr_db": snr_db,
            "code": name_of(settings["code"]) + (f" rv {','.join(map(str, versions))}" if versions else ""),
            "k": link.k,
            "sent": link.sent,
            "modulation": link.pam.order,
            "shaping": link.pam.shaping,
            "boltzmann": link.pam.boltzmann,
            "qam": link.qam,
            "channel": self.channel.name,
            "decoder": str(link.decoder),
            "demapper": link.demapper,
            "normal_fer": normal,
        }
        if isinstance(link.law, Awgn):
            bounds = BlockBounds(link.k, link.symbols, from_db(snr_db), link.pam)
            fields["converse_fer"], fields["rcu_fer"] = bounds.both()
        if isinstance(code, WindowCode):
            contents = [code_key(code.design), code.lifting, code.slot_bits]
        else:
            contents = [code_key(code), link.starts]
        identity = [
            contents,
            link.appends,
            str(link.pam) + " as QAM" * link.qam,
            self.channel.key,
            repr(link.decoder),
            link.demapper,
            round(snr_db, 9),
        ]
        stop = {name: settings[name] for name in ("frame_errors", "max_frames")} | {"estimate": SEQUENTIAL}
        return Prepared(identity, fields, stop, partial(link.batch, from_db(snr_db), settings["seed"]))
