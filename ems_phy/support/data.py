"""The data folders that ship with the package."""

from functools import cache
from pathlib import Path
from typing import Literal


@cache
def data_folder(name: Literal["codes", "channel", "experiments", "examples"]) -> Path:
    """The folder at the top of a checkout, or its copy inside an installed package."""
    package = Path(__file__).resolve().parent.parent
    installed = package / "data" / name
    return installed if installed.is_dir() else package.parent / name
