"""Links that were tuned once and stored, so that only the tests of tuning have to tune.

`python tests/stored_links.py` tunes any that is missing.
"""

import json
import lzma
from functools import cache
from pathlib import Path

import ems_phy as e
from ems_phy.link.file.link import described, link_from

FOLDER = Path(__file__).parent / "data/links"
SHORT, PLAIN = {"n": 1024}, {"demapper": "exact", "boltzmann": 0}
SHAPED = {"n": 256, "modulation": 8, "boltzmann": 5, "rate": 1.63, "iterations": 30}
ADAPTED = {"adapt": True, "channel": "doppler:0.05"}
MIN_SUM = {"n": 512, "modulation": 8, "shaping": 0.95, "rate": 1.6, "rule": "min-sum", "arithmetic": "6,5,8,1"}
RECIPES = {
    **{name: (name, {}) for name in ("harq-inr", "harq-nr", "brq", "brq-ems", "ems-3", "ems-4")},
    **{f"{name}-short": (name, SHORT | {"code": "nr"}) for name in ("arq", "harq-cc", "harq-inr", "harq-inr-p")},
    **{f"{name}-short": (name, SHORT) for name in ("brq", "brq-ems", "ems-3")},
    **{f"{name}-plain": (name, PLAIN) for name in ("harq-cc", "harq-inr", "brq")},
    **{f"{name}-shaped": (name, SHAPED) for name in ("harq-cc", "brq-ems")},
    **{f"{name}-adapted": (name, ADAPTED) for name in ("harq-inr", "brq")},
    **{name: (name, {"rate": 1.35}) for name in ("harq-vl", "ems-layers")},
    **{f"{name}-ideal": (name, {"code": "ideal"}) for name in ("harq-inr", "brq", "ems-3", "harq-vl")},
    "arq-odd": ("arq", {"n": 255, "rate": 0.5, "modulation": 2, "code": "nr"}),
    "harq-nr-mcs": ("harq-nr", {"mcs": 20}),
    "harq-nr-sized": ("harq-nr", ADAPTED | {"retransmissions": "sized", "target_bler": 0.3}),
    "ems": ("ems", {"deadline": 4, "outage": 0.05}),
    "ems-16": ("ems-16", {"snr_db": 20}),
    "ems-3-plain": ("ems-3", PLAIN | {"modulation": 2}),
    "ems-3-min-sum": ("ems-3", MIN_SUM),
}
"""By name: the protocol, and the options of `tune` beside an SNR of 10 dB."""
REAL = [name for name in RECIPES if not name.endswith("-ideal")]


@cache
def stored(name):
    return link_from(json.loads(lzma.decompress((FOLDER / f"{name}.json.xz").read_bytes())), name)


if __name__ == "__main__":
    for name, (protocol, options) in RECIPES.items():
        if not (path := FOLDER / f"{name}.json.xz").exists():
            text = json.dumps(described(e.tune(protocol, **{"snr_db": 10} | options)), separators=(",", ":"))
            path.write_bytes(lzma.compress(text.encode(), preset=9 | lzma.PRESET_EXTREME))
