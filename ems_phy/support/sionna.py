"""The optional Sionna, imported only when it is asked for: version 1.2 on TensorFlow, or version 2 on PyTorch."""

import importlib
import importlib.metadata
import os
import threading
from typing import Any

from ems_phy.support.errors import InputError, require

_ADVICE = (
    'pip install "sionna-no-rt>=1.2.2,<1.3" for Sionna 1.2 on TensorFlow, '
    'or pip install "sionna-no-rt>=2,<3" for Sionna 2 on PyTorch'
)
_IMPORTING = threading.Lock()  # Sionna's modules import one another, so a second thread could find one half done


def sionna_version() -> str:
    """Sionna's version, found without the seconds that an import takes. An unusable one is refused."""
    versions = []
    for name in ("sionna-no-rt", "sionna"):
        try:
            versions.append(importlib.metadata.version(name))
        except importlib.metadata.PackageNotFoundError:
            continue
    require(versions, f"this needs Sionna, which is not installed; {_ADVICE}")
    for version in versions:
        require(version.startswith(("1.2.", "2.")), f"Sionna {version} cannot be used here; remove it, and {_ADVICE}")
    majors = {int(version[0]) for version in versions}
    require(
        len(majors) == 1, f"Sionna {' and '.join(versions)} are installed over each other; remove both, and {_ADVICE}"
    )
    return versions[0]


def on_pytorch() -> bool:
    return sionna_version().startswith("2.")


def import_sionna(module: str) -> Any:
    """A module of Sionna, or the TensorFlow or PyTorch under it."""
    sionna_version()
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
    os.environ.setdefault("TF_FORCE_GPU_ALLOW_GROWTH", "true")  # several workers share one GPU
    try:
        with _IMPORTING:
            return importlib.import_module(module)
    except ImportError as error:
        raise InputError(f"Sionna does not import ({error}); {_ADVICE}") from error
