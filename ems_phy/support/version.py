"""The versions of the package and of its numerical libraries."""

from functools import cache

__version__ = "0.1.0"


@cache
def versions() -> dict[str, str]:
    """The fields of a result that name the versions of ems-phy and of the libraries that its counts rest on."""
    from importlib.metadata import version

    return {"version": __version__, "numpy_version": version("numpy"), "numba_version": version("numba")}
