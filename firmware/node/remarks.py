"""What a person adds to the record, and what that changes on the node."""

from gaugecore.instrument import Instrument
from gaugecore.options import Options
from node.logger import Logger

_KINDS = ("void",)
_STANDING = ("calibration", "failures", "checked", "least_limit")


def enter(logger: Logger, request: Options) -> None:
    """The host works out the `standings` that a void leaves, since only it has all the runs."""
    kind = request.choice("kind", _KINDS)
    details = request.raw("details")
    for name, standing in request.raw("standings", {}).items():
        channel = logger.channel(name)
        changes = {key: standing[key] for key in _STANDING if key in standing}
        # A standing that cannot be read would stop the node at every boot.
        Instrument(dict(channel.instrument.description, **changes)).limit_of_error(0)
        logger.set_standing(channel, changes, ("standing-restored", {"channel": name}))
    logger.journal.event(kind, **details)
    logger.journal.commit()
