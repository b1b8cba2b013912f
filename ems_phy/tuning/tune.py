"""From a target to a link."""

from dataclasses import replace

from ems_phy.link.setup import IdealLink, Link
from ems_phy.protocols.base import CHAINS
from ems_phy.protocols.names import scheme_of
from ems_phy.support.cache import cached, digest
from ems_phy.tuning.chain import chain_link, tune_chain
from ems_phy.tuning.checks import check
from ems_phy.tuning.harq import harq_link, tune_harq
from ems_phy.tuning.ideal import ideal_link
from ems_phy.tuning.target import Target
from ems_phy.tuning.window import tune_window, window_link


def tuned_link(target: Target) -> Link | IdealLink:
    """The link with the best throughput whose mean delay is at most the target's. Real links are cached on disk."""
    check(target)
    scheme = scheme_of(target.protocol)
    if target.code == "ideal":
        return ideal_link(target)
    if scheme == "window":
        tune, build = tune_window, window_link
    elif scheme in CHAINS:
        tune, build = tune_chain, chain_link
    else:
        tune, build = tune_harq, harq_link
    found = cached(target.key(), lambda: tune(target))
    link = build(found, target)
    return replace(link, decoder=target.decoder, max_log=target.max_log, fingerprint=digest(found), note=found["note"])
