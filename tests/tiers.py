"""A test with many costly cases runs some of them in `make test`, and the others in `make test-slow`."""

import pytest


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


def quick_only(quick, names):
    """All the names as cases, with those that are not in `quick` marked slow."""
    return [name if name in quick else slow(name) for name in names]
