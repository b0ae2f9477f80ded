"""The errors that the command line turns into one line."""

from gaugecore.errors import GaugeError as GaugeError


class LinkError(GaugeError):
    """The node cannot be reached, or has stopped answering."""


class PortBusyError(LinkError):
    """Another program has the port."""


class NodeError(GaugeError):
    """The node understood a request and refused it."""
