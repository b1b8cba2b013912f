"""The optional Sionna, imported only when it is asked for."""

import importlib
import importlib.metadata
import os
from typing import Any

from ems_phy.support.errors import InputError, require

_ADVICE = 'install the sionna extra (sionna-no-rt 1.2.x with TensorFlow): pip install ".[sionna]" in the ems-phy folder'


def check_sionna() -> None:
    """Refuse, without the seconds that an import takes, unless a usable Sionna is installed."""
    versions = []
    for name in ("sionna-no-rt", "sionna"):
        try:
            versions.append(importlib.metadata.version(name))
        except importlib.metadata.PackageNotFoundError:
            continue
    require(versions, f"this needs Sionna, which is not installed; {_ADVICE}")
    for version in versions:
        require(version.startswith("1.2."), f"Sionna {version} cannot be used here; remove it and {_ADVICE}")


def import_sionna(module: str) -> Any:
    """A module of Sionna, or TensorFlow."""
    check_sionna()
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
    os.environ.setdefault("TF_FORCE_GPU_ALLOW_GROWTH", "true")  # several workers share one GPU
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(f"Sionna does not import ({error}); {_ADVICE}") from error
