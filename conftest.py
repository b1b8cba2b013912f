"""For the tests and the examples in docstrings alike: a cache of their own, empty at the start."""

import os
import tempfile

if "PYTEST_XDIST_WORKER" not in os.environ:
    _cache = tempfile.TemporaryDirectory(prefix="ems-phy-cache-")
    os.environ["EMS_PHY_CACHE"] = _cache.name
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
