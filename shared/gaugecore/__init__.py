"""The formulas and formats that the node and the host share. Runs on CPython and MicroPython."""

__version__ = "0.2.0"
