"""Keeps a user's `simulator.py`, `analytic.py` or `validation.py` from hiding the package of that name."""

import os
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

_NAMES = ("analytic", "simulator", "validation")
_HOME = __file__.rsplit(os.sep, 3)[0]


def claim_names() -> None:
    """From now on these names mean the packages beside this one, whatever comes first on the path."""
    for name in _NAMES:
        if name in sys.modules and (rival := _rival(name, sys.modules[name].__spec__)):
            raise _clash(name, rival)
    if _OwnPackages not in sys.meta_path:
        sys.meta_path.insert(0, _OwnPackages)


def _rival(name: str, found: ModuleSpec | None) -> str | None:
    """The file of a module that was found under our name, unless it is our package."""
    own = PathFinder.find_spec(name, [_HOME])
    if not (own and own.origin and found and found.origin):
        return None
    return None if os.path.realpath(found.origin) == os.path.realpath(own.origin) else found.origin


def _clash(name: str, rival: str) -> ImportError:
    return ImportError(
        f"{rival} has the name of echelonlab's package {name!r}, and one program cannot import both; "
        f"rename it, for instance to my_{name}"
    )


class _OwnPackages:
    @staticmethod
    def find_spec(
        name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name not in _NAMES or (own := PathFinder.find_spec(name, [_HOME])) is None:
            return None
        rival = _rival(name, PathFinder.find_spec(name))
        if rival and own.origin:
            own.loader = _ContestedLoader(name, own.origin, rival)
        return own


class _ContestedLoader(SourceFileLoader):
    """Loads a package that refuses code from the rival's folder, which surely meant the rival."""

    def __init__(self, name: str, origin: str, rival: str) -> None:
        super().__init__(name, origin)
        self._rival = rival

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        rival = os.path.realpath(self._rival)

        class Contested(ModuleType):
            def __getattribute__(self, attribute: str) -> Any:
                caller = sys._getframe(1).f_globals
                if (attribute == "__all__" or not attribute.startswith("__")) and _means(rival, caller):
                    raise _clash(spec.name, rival)
                return super().__getattribute__(attribute)

        return Contested(spec.name)


def _means(rival: str, caller: dict[str, Any]) -> bool:
    """Whether the module with these globals is the user's own, and not the rival itself."""
    file = os.path.realpath(caller.get("__file__") or "")
    folder = rival.removesuffix(os.sep + "__init__.py").rsplit(os.sep, 1)[0]
    return file != rival and (caller.get("__name__") == "__main__" or file.rsplit(os.sep, 1)[0] == folder)
