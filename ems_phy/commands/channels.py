"""From options to the channel that they name: a fading model, a trace, or a user's PHY and its sounding."""

import inspect
import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from ems_phy.channel.decibels import to_db
from ems_phy.channel.fading import (
    Awgn,
    Distribution,
    FadingLaw,
    LogNormal,
    Nakagami,
    Rayleigh,
    Rician,
    as_powers,
    check_gains,
)
from ems_phy.channel.named import Channel
from ems_phy.channel.phy import Phy, is_phy
from ems_phy.channel.processes import Doppler, Fading, FadingProcess, Trace, marginal
from ems_phy.channel.tdl import Tdl
from ems_phy.channel.traces.read import read_trace
from ems_phy.link.conditions import Impairments
from ems_phy.link.links import IdealLink, Link
from ems_phy.options.commands import MeasureOptions
from ems_phy.options.declaration import Given, checked, declaration, declared, first_of
from ems_phy.options.point import ChannelOptions, Point, ReceptionOptions
from ems_phy.results.notes import of_claims
from ems_phy.simulation.phy.handle import PhyHandle, name_of_phy
from ems_phy.simulation.phy.sounding import SoundedChannel, sounded
from ems_phy.support.cache import digest
from ems_phy.support.errors import InputError, Notice, require, unknown
from ems_phy.support.files import data_folder
from ems_phy.support.toml_files import naming_invisibles, read_toml

_MODELS: dict[str, Callable[..., Fading]] = {
    "rayleigh": Rayleigh,
    "awgn": Awgn,
    "rician": Rician,
    "nakagami": Nakagami,
    "lognormal": LogNormal,
    "doppler": Doppler,
    "tdl": Tdl,
}


@declaration(kw_only=True)
class Profile(ChannelOptions):
    """A channel profile file."""

    version: Literal[1] = 1
    description: str = ""


def _of_a_trace(options: ChannelOptions) -> dict[str, Any]:
    return {name: value for name in declared(ChannelOptions) if name != "channel" and (value := getattr(options, name))}


def channel_of(options: ChannelOptions, bands: int = 1, folder: Path = Path()) -> Channel:
    """The channel that the options describe. A trace may have a column for each of `bands`.

    File names are relative to `folder`.
    """
    spec, given = options.channel, _of_a_trace(options)
    require(not is_phy(spec), 'a PHY of your own is for simulate, tune and measure; its limits come with code="ideal"')
    if isinstance(spec, str) and spec.lower().split(":")[0] not in _MODELS:
        shipped = {path.stem: path for path in sorted(data_folder("channel").glob("*.toml"))}
        path = shipped.get(spec.lower(), folder / spec)
        if not path.exists() and not path.suffix:
            raise unknown("channel", spec, [*_MODELS, *shipped])
        if path.suffix.lower() != ".toml":
            return _trace(path, options, bands)
        fields = read_toml(path)
        with naming_invisibles(path):
            profile = first_of(Profile, checked(Profile, fields, str(path)))
            require(
                not profile.channel.lower().endswith(".toml") and profile.channel.lower() not in shipped,
                f"{path}: a profile cannot name another",
            )
            return channel_of(replace(profile, **given), bands, path.parent)
    require(not given, f"{', '.join(given)} only applies to a trace file")
    return _model(spec) if isinstance(spec, str) else _object(spec)


def received(channel: Channel, point: Any) -> Channel:
    """The channel with the antennas and the interference of a point's options."""
    return channel.received(point.antennas, point.interference)


def law_of(spec: Any) -> Channel:
    """The channel of that name or object, which is refused unless its slots are independent."""
    channel = channel_of(ChannelOptions(**checked(ChannelOptions, {"channel": spec})))
    require(channel.independent, f"the channel {channel.name} is not independent from slot to slot, which this needs")
    return channel


def _model(spec: str) -> Channel:
    name, *words = spec.lower().split(":")
    signature = inspect.signature(_MODELS[name])
    try:
        values = [word.upper() if name == "tdl" and i == 0 else float(word) for i, word in enumerate(words)]
        signature.bind(*values)
    except (TypeError, ValueError):
        raise InputError(
            f"channel {spec!r}: write it as {':'.join([name, *map(str.upper, signature.parameters)])}"
        ) from None
    fading = _MODELS[name](*values)
    source = f" by Sionna {fading.version}" if isinstance(fading, Tdl) else ""
    return Channel(fading, spec.lower(), repr([name, *values]) + source)


def _object(fading: Any) -> Channel:
    require(
        not callable(fading),
        "the channel must be an instance, such as Rayleigh(), scipy.stats.expon(), or a PHY with a method carry()",
    )
    if hasattr(fading, "ppf") and hasattr(fading, "support"):
        fading = Distribution(fading)
    rng = np.random.default_rng(0)
    if isinstance(fading, Trace):
        inner = _object(fading.fading).key if fading.fading else None
        key = digest([digest(fading.levels.round(9).tobytes()), fading.hold, inner, *fading.levels.shape[1:]])
        return Channel(fading, "trace", key, to_db(fading.mean_snr))
    require(
        isinstance(fading, FadingLaw | FadingProcess),
        "a channel is a name, a file, a FadingLaw, a FadingProcess, a SciPy distribution, or a PHY with carry()",
    )
    sample = fading.sample(rng, 1 << 16) if isinstance(fading, FadingLaw) else next(fading.gains(rng, 0))
    sample = as_powers(sample, "the channel's gains")
    check_gains(marginal(fading))
    require(np.isfinite(sample).all() and sample.min() >= 0, "the channel's gains are negative or not finite")
    return Channel(fading, type(fading).__name__, digest(np.round(sample, 9).tobytes()))


def _trace(path: Path, options: ChannelOptions, bands: int) -> Channel:
    missing, keep = (list(map(float, values or ())) for values in (options.missing, options.keep))
    require(not set(missing) & set(keep), "a value cannot be both in missing and in keep")
    log = read_trace(path, options.snr_column, options.snr_unit, missing, where := options.where or (), bands, keep)
    warnings.warn(f"{path.name}: {log}", Notice, stacklevel=2)
    under = law_of(options.fading).fading if options.fading else None
    assert under is None or isinstance(under, FadingLaw)
    channel = _object(Trace(log.snrs, options.hold or 1, under))
    name = path.name + (f" where {','.join(where)}" if where else "")
    name += f" under {options.fading}" if options.fading else ""
    lack = log.relative and f"{path}: {log.column} holds {log.relative}, which give the fading but no SNR"
    return Channel(channel.fading, name, channel.key, round(channel.snr_db, 6), lacks_snr=lack)


def link_for(link: Link | IdealLink, channel: Channel) -> Link | IdealLink:
    """The link with the PHY profile that suits the channel.

    A built-in channel's claims are true, so it gets none. A calibrated link takes that of the PHY's sounding.
    """
    if not isinstance(channel, SoundedChannel):
        return replace(link, phy=None) if link.phy else link
    return replace(link, phy=channel.sounding.profile) if isinstance(link, Link) and link.calibrated else link


def tell_of_claims(name: str, claimed: float, delivered: float) -> None:
    if remark := of_claims(claimed, delivered):
        warnings.warn(f"{name}: {remark}", Notice, stacklevel=2)


def checked_phy(point: Point | MeasureOptions, radio: Impairments) -> Phy:
    """The point's channel. Refuses what is no PHY, and the options that a PHY settles itself."""
    phy: Phy = point.channel
    require(not isinstance(phy, type), f"the PHY must be an instance, such as {getattr(phy, '__name__', '')}()")
    require(callable(phy.carry), f"the PHY {name_of_phy(phy)} needs a method carry(symbols, rng)")
    require(point.snr_db is None, "snr_db: a PHY of your own sets its own SNR, so leave this out, or give None")
    require(radio.flat, "pilots and subbands are parts of the built-in channel, and a PHY of your own has its own")
    for name, usual in vars(ReceptionOptions()).items():
        require(getattr(point, name) == usual, f"{name}: a PHY of your own has its own, so leave this out")
    require(not _of_a_trace(point), f"{', '.join(_of_a_trace(point))} only applies to a trace file")
    return phy


def sounded_phy(phy: Phy, n: int) -> SoundedChannel:
    channel = sounded(PhyHandle(phy), n)
    tell_of_claims(channel.name, channel.sounding.claimed.mean(), channel.sounding.delivered.mean())
    return channel


def check_traffic(given: Given) -> None:
    require("load" in given or "packet_bytes" not in given, "packet_bytes needs a load")
