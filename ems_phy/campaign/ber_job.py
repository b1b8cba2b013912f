"""The points of `ber`, and the frames that failed at them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import count, islice
from typing import cast

import numpy as np

from ems_phy.campaign.jobs import Prepared, name_of
from ems_phy.campaign.runner import key_of
from ems_phy.channel.decibels import from_db, to_db
from ems_phy.channel.fading import Awgn, even_quantiles
from ems_phy.channel.named import Channel
from ems_phy.design.code_library import code_key
from ems_phy.ldpc.block import BlockCode
from ems_phy.modem.information import pam_information
from ems_phy.options.commands import BerPoint
from ems_phy.results.ber_tally import SEQUENTIAL
from ems_phy.results.failures import Failures
from ems_phy.results.records import BerResult, Json
from ems_phy.results.store import Store
from ems_phy.simulation.frames.link import FrameLink
from ems_phy.streaming.window.code import WindowCode
from ems_phy.support.arrays import Bits, Llrs
from ems_phy.theory.block_bounds import BlockBounds
from ems_phy.theory.converse import normal_error_rate


@dataclass(frozen=True)
class BerJob:
    point: BerPoint
    link: FrameLink
    channel: Channel
    command: str = "ber"

    def prepare(self) -> Prepared:
        link, point, code = self.link, self.point, self.link.code
        offset_db = to_db(2 * link.k / link.symbols)  # SNR = 2 R Eb/N0 on a real channel
        snr_db = cast(float, point.ebn0_db) + offset_db if point.snr_db is None else point.snr_db
        normal, versions = None, point.versions
        if link.slots == 1 or isinstance(link.law, Awgn):
            gains = from_db(snr_db) * even_quantiles(link.law, 1 if isinstance(link.law, Awgn) else 200_000)
            normal = float(normal_error_rate(link.k, link.symbols, gains, pam_information(link.pam).symbolwise).mean())
        fields = {
            "ebn0_db": snr_db - offset_db if point.ebn0_db is None else point.ebn0_db,
            "snr_db": snr_db,
            "code": name_of(point.code) + (f" rv {','.join(map(str, versions))}" if versions else ""),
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
        stop = {"frame_errors": point.frame_errors, "max_frames": point.max_frames, "estimate": SEQUENTIAL}
        return Prepared(identity, fields, stop, partial(link.batch, from_db(snr_db), point.seed))


def _of_point(job: BerJob, snr: float, batches: Mapping[int, Json]) -> Iterator[tuple[Bits, Llrs]]:
    for index in count():
        if failed := [frame for frame, _ in batches[index]["failures"]]:
            parts = job.link.frames_of_batch(snr, job.point.seed, index)
            messages, llrs = np.vstack([part.messages for part in parts]), np.vstack([part.llrs for part in parts])
            yield from zip(job.link.codewords(messages[failed]), llrs[failed], strict=True)


def failures_of(jobs: Sequence[BerJob], results: Sequence[BerResult], store: Store) -> Failures:
    """The very frames that the results counted as failed, made again from their seed. The jobs share a code."""
    link, ebn0_db, codewords, llrs = jobs[0].link, [], [], []
    assert isinstance(link.code, BlockCode)
    graph = link.received(1, 1.0, np.random.default_rng(0)).graph
    for job, result in zip(jobs, results, strict=True):
        batches = store.batches[key_of(job, job.prepare())[1]]
        for codeword, row in islice(_of_point(job, from_db(result.snr_db), batches), result.frame_errors):
            ebn0_db.append(result.ebn0_db)
            codewords.append(codeword[: graph.bits])
            llrs.append(row)
    rows = np.array(llrs, np.float32).reshape(-1, graph.bits), np.array(codewords, np.uint8).reshape(-1, graph.bits)
    return Failures(results[0].code, results[0].decoder, graph, link.code.positions, np.array(ebn0_db), *rows)
