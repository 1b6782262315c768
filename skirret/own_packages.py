"""Keeps a project's own `api` or `workers`, on PYTHONPATH or in the current directory, from hiding Skirret's."""

import os
import sys
from importlib.machinery import ModuleSpec, PathFinder

_PACKAGES = ("api", "workers", "orchestrator", "integrations")
_BESIDE_SKIRRET = os.path.dirname(os.path.dirname(__file__))


class _Finder:
    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return PathFinder.find_spec(name, [_BESIDE_SKIRRET]) if name in _PACKAGES else None


def prefer_own_packages() -> None:
    """For the command's process only: a program that imports the client keeps its own."""
    sys.meta_path.insert(0, _Finder)
