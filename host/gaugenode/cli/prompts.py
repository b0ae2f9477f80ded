"""Who sets the references of a run: a technician at the prompt, a command, or nobody."""

import math
import os
import shlex
import subprocess
import sys
from itertools import pairwise

import click

from gaugenode.calibration.plan import Plan, Step, exact
from gaugenode.cli.output import note, warn
from gaugenode.device.operator import Operator, Redo
from gaugenode.errors import GaugeError
from gaugenode.text import printable


class Narrator(Operator):
    """Says what the run is waiting for, and what it has read."""

    def __init__(self, plan: Plan, unit: str) -> None:
        self._plan = plan
        self._unit = unit
        self._in_series = 0
        self._in_last_series = False

    def _instruction(self, step: Step, approach: float | None) -> str:
        self._in_series = 0
        target = f"{step.reference:.12g} {self._unit}"
        if len(self._plan.references) == 1:
            return f"Set the standard of {target}."
        if not step.repeated:
            direction = "down" if step.down else "up"
            return f"Pass {step.pass_number} of {self._plan.passes}, {direction}: set {target}."
        by_way_of = "" if approach is None else f"go to {approach:.12g} {self._unit}, then "
        return f"Repeat series at the worst point: {by_way_of}set {target}."

    def place(self, step: Step, approach: float | None) -> float:
        note(self._instruction(step, approach))
        return step.reference

    def report(self, step: Step, reference: float, reading: float) -> None:
        self._in_series += 1
        self._in_last_series = step.repeated
        count = f"{self._in_series:3}:" if step.repeated else "    "
        note(f"{count} read {reading:.4f} {self._unit}, off by {reading - reference:+.4f}")
        gaps = [b - a for a, b in pairwise(sorted(self._plan.references))]
        if gaps and abs(reading - reference) > min(gaps) / 2 and self._in_series == 1:
            warn("that is far from the reference; is the right one in place?")

    def stray_series(self, problem: str) -> None:
        warn(f"{problem}. The bounding class will cover it")


class Mover(Narrator):
    """Runs a command for each reference, with `{}` standing for its value."""

    moves = True

    def __init__(self, plan: Plan, unit: str, command: str) -> None:
        super().__init__(plan, unit)
        try:
            self._words = [word.strip('"') for word in shlex.split(command, posix=os.name != "nt")]
        except ValueError as error:
            raise GaugeError(f"--move: {error}") from None
        if not any("{}" in word for word in self._words):
            raise GaugeError("--move needs {} where the reference goes")

    def place(self, step: Step, approach: float | None) -> float:
        super().place(step, approach)
        for reference in [step.reference] if approach is None else [approach, step.reference]:
            words = [word.replace("{}", f"{reference:.12g}") for word in self._words]
            done = subprocess.run(words, capture_output=True, text=True, errors="replace")
            if done.returncode:
                said = done.stderr.strip().rpartition("\n")[2]
                raise GaugeError(f"`{shlex.join(words)}` failed with status {done.returncode}: {said}")
        return step.reference


class Technician(Narrator):
    moves = True

    def __init__(self, plan: Plan, unit: str) -> None:
        super().__init__(plan, unit)
        self._asked_again = False
        note("At each prompt: Enter to read, or a number for the reference's actual value,")
        note("r to redo the previous point, q to stop and keep the old calibration.")

    def _ask(self, question: str) -> str:
        answer: str = click.prompt(printable(question), "", show_default=False, prompt_suffix=" > ", err=True)
        answer = answer.strip()
        if answer.lower() in ("r", "redo"):
            raise Redo
        if answer.lower() in ("q", "quit"):
            raise click.Abort
        return answer

    def place(self, step: Step, approach: float | None) -> float:
        while True:
            answer = self._ask(self._instruction(step, approach))
            if answer and self._plan.reference_channel:
                note(f"Channel '{self._plan.reference_channel}' gives the actual value; just press Enter.")
            elif (actual := self._number(answer, step.reference)) is not None:
                note("     waiting for the reading to settle")
                return actual

    def _number(self, answer: str, nominal: float) -> float | None:
        text = answer.removesuffix(self._unit).strip().replace("−", "-")
        try:
            number = float(text.replace(",", ".")) if answer else nominal
            if "," in text and abs(float(text.replace(",", "")) - nominal) < abs(number - nominal):
                number = float(text.replace(",", ""))  # the comma separates thousands
            exact(number)
        except ValueError:
            number = math.nan
        if math.isfinite(number):
            return number
        note(f"'{answer}' is not a number. Press Enter, or type a number, r or q.")
        return None

    def review(self) -> None:
        question = "Enter to go on, r to redo that."
        if self._in_last_series:
            question = "Put the sensor back at its site, then Enter to finish; or r to redo that."
        while self._ask(question):
            pass

    def stray_series(self, problem: str) -> None:
        if self._asked_again or not sys.stdin.isatty():
            super().stray_series(problem)
            return
        self._asked_again = True
        warn(f"{problem}. Check the set-up, and take the series again")
        raise Redo

    def failed(self, error: GaugeError) -> None:
        warn(str(error))
