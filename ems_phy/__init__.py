"""Link-level simulation of cross-packet HARQ. The names in `__init__.pyi` are the whole public interface.

They are imported on first use, so that the command line starts quickly.
"""

import ast
import importlib
from pathlib import Path
from typing import Any

_IMPORTS = ast.parse(Path(__file__).with_suffix(".pyi").read_text()).body
_MODULE_OF = {
    name.name: str(line.module) for line in _IMPORTS if isinstance(line, ast.ImportFrom) for name in line.names
}
__all__ = list(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'ems_phy' has no attribute {name!r}")
    return getattr(importlib.import_module(_MODULE_OF[name]), name)


def __dir__() -> list[str]:
    return __all__
