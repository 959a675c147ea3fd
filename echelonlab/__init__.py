"""A laboratory for supply chains and networks. `docs/reference/api.md` describes the names that it offers."""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING

from supplymodel.runtime.packages import claim_names
from supplymodel.version import __version__ as __version__

claim_names()

if TYPE_CHECKING:
    from echelonlab.api import *  # noqa: F403
    from supplymodel.policies.rules import *  # noqa: F403
else:
    # The names load on first use, so that the command line starts without them.
    def __getattr__(name):
        if name.startswith("_") and name != "__all__":
            raise AttributeError(f"module 'echelonlab' has no attribute {name!r}")
        # A module comes first: loading the API for it would import that module in a circle.
        if name.isidentifier() and find_spec(f"echelonlab.{name}"):
            return import_module(f"echelonlab.{name}")
        api = import_module("echelonlab.api")
        if name != "__all__" and name not in api.__all__:
            raise AttributeError(f"module 'echelonlab' has no attribute {name!r}")
        return globals().setdefault(name, getattr(api, name))  # kept, so that this runs once for a name

    def __dir__():
        return [*import_module("echelonlab.api").__all__, "plots", "__version__"]
