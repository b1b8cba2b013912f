"""From decoder options to decoders."""

from dataclasses import replace
from typing import Any

from ems_phy.commands.options.decoder import ReplayOptions
from ems_phy.ldpc.decoder.native import Decoder
from ems_phy.ldpc.decoder.sionna import SionnaDecoder
from ems_phy.support.errors import require


def decoders_of(options: ReplayOptions, defaults: Decoder) -> tuple[Decoder, Decoder | SionnaDecoder]:
    """A native decoder, and the one to run. They differ for Sionna, whose native counterpart serves for tuning."""
    given = {
        name: value
        for name in ("rule", "schedule", "iterations", "arithmetic", "scale", "offset")
        if (value := getattr(options, name)) is not None
    }
    if options.decoder == "native":
        return (native := replace(defaults, **given)), native
    require(getattr(options, "demapper", None) != "iterative", "demapper: iterative needs the native decoder")
    flooding: dict[str, Any] = {"rule": "spa", "schedule": "flooding", "arithmetic": "float"} | given
    fits = (
        flooding["schedule"] == "flooding"
        and flooding["arithmetic"] == "float"
        and not given.keys() & {"scale", "offset"}
    )
    require(fits, "the sionna decoder floods, in floating point, and takes no scale or offset")
    native = replace(defaults, patience=0, **flooding)
    return native, SionnaDecoder(native.rule, native.iterations)
