"""Whoever, or whatever, sets the references of a run."""

import time

from gaugenode.calibration.plan import Step
from gaugenode.errors import GaugeError


class Redo(Exception):
    """Raised by an operator to take the previous point again."""


class Operator:
    """Sets the references. This one does nothing, for a bath or stage that follows its own programme:
    each reading then waits until the measurand has come near its reference."""

    # Whether the reference is in place when `place` returns.
    moves = False

    def place(self, step: Step, approach: float | None) -> float:
        """Set the reference and return its actual value. `approach` is a reference to go by first."""
        return step.reference

    def wait(self) -> None:
        """Let a little time pass, while the node samples."""
        time.sleep(0.05)

    def report(self, step: Step, reference: float, reading: float) -> None:
        """A reading has been kept."""

    def review(self) -> None:
        """The last chance to redo the point just taken."""

    def stray_series(self, problem: str) -> None:
        """The repeat series does not match the passes. Raise `Redo` to take it again."""

    def failed(self, error: GaugeError) -> None:
        """A reading failed. Returning tries the point again."""
        raise error
