"""Everything that the `gaugenode` command computes, as functions. `__init__.pyi` lists them."""

import lazy_loader

from gaugenode import moved  # noqa: F401

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
