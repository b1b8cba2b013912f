"""Finding a run's failing frames again. A batch depends only on its seed and index, so none has to be kept."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import count, islice

import numpy as np

from ems_phy.campaign.ber_job import BerJob
from ems_phy.campaign.runner import key_of
from ems_phy.channel.decibels import from_db
from ems_phy.ldpc.block import BlockCode
from ems_phy.results.failures import Failures
from ems_phy.results.records import BerResult
from ems_phy.results.store import Store
from ems_phy.results.tally import Json
from ems_phy.support.arrays import Bits, Llrs


def _of_point(job: BerJob, snr: float, batches: Mapping[int, Json]) -> Iterator[tuple[Bits, Llrs]]:
    for index in count():
        if failed := [frame for frame, _ in batches[index]["failures"]]:
            parts = job.link.frames_of_batch(snr, job.settings["seed"], index)
            messages, llrs = np.vstack([part.messages for part in parts]), np.vstack([part.llrs for part in parts])
            yield from zip(job.link.codewords(messages[failed]), llrs[failed], strict=True)


def failures_of(jobs: Sequence[BerJob], results: Sequence[BerResult], store: Store) -> Failures:
    """The very frames that the results counted. The jobs share their code and decoder."""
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
