"""Code that is seldom needed, and so must not stay on the heap."""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_SELDOM = ("gaugecore.config", "gaugecore.run", "gaugecore.accuracy_class", "gaugecore.wire.runs")


def borrow(name: str) -> "Any":
    """Import a module and have the import system forget it, so that it is freed after its last use."""
    __import__(name)
    module = sys.modules[name]
    for loaded in _SELDOM + (name,):
        if loaded in sys.modules:
            package, _, child = loaded.rpartition(".")
            del sys.modules[loaded]
            delattr(sys.modules[package], child)
    return module
