"""Tasks packed for workers that have echelonlab but none of the user's files."""

import pickle
import site
import sys
import sysconfig
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

_PACKAGES = ("analytic", "echelonlab", "supplymodel", "simulator", "validation")


def own_modules() -> list[ModuleType]:
    """The loaded modules that come neither with Python nor from an installed package."""
    homes = [*map(sysconfig.get_path, ("stdlib", "purelib", "platlib")), site.getusersitepackages()]
    installed = [Path(home).resolve() for home in (*homes, *site.getsitepackages())]
    found = []
    for name, module in list(sys.modules.items()):
        file = vars(module).get("__file__") if isinstance(module, ModuleType) else None
        if not str(file).endswith(".py") or module.__name__ != name or name.partition(".")[0] in _PACKAGES:
            continue
        folders = Path(str(file)).resolve().parents
        if not any(home in folders for home in installed) and "site-packages" not in str(file):
            found.append(module)
    return found


class Parcel:
    """A call as bytes, with the code that it uses from `modules`. Dask cannot take its values for tasks."""

    def __init__(self, task: Callable[[Any], Any], argument: Any, modules: Sequence[ModuleType]) -> None:
        registered = cloudpickle.list_registry_pickle_by_value()
        with ExitStack() as afterwards:
            for module in modules:
                if module.__name__ not in registered and module.__name__ in sys.modules:
                    cloudpickle.register_pickle_by_value(module)
                    afterwards.callback(cloudpickle.unregister_pickle_by_value, module)
            self._packed = cloudpickle.dumps((task, argument))

    def __call__(self) -> Any:
        task, argument = pickle.loads(self._packed)
        return task(argument)
