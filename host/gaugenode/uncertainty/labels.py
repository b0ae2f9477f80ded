"""In a budget of plain numbers, a unit is only a label. A clash in a sum or an angle is worth a warning."""

from collections.abc import Mapping

import numpy as np

from gaugenode.uncertainty.measures import spelling
from gaugenode.uncertainty.model import Model, Operation, Wording, worded

_ONE_SIZE = {"°C": "K", "Δ°C": "K", "C": "K", "ohm": "Ω", "Ohm": "Ω", "inch": "in", "deg": "°"}
_REMEDY = 'nothing is converted unless a number has its unit, as in u = "0.8 µm"'

_Labelled = tuple[str, Wording]


def clashes(model: Model, labels: Mapping[str, str], result_label: str) -> list[str]:
    """A product has no label, since its factor may be the conversion."""
    found: dict[frozenset[str], str] = {}

    def leaf(step: float | str) -> _Labelled:
        return labels[step] if isinstance(step, str) else "", Wording.of(step)

    def apply(operation: Operation, terms: list[_Labelled]) -> _Labelled:
        (first, a), (last, b) = terms[0], terms[-1]
        wording = worded(operation, [term[1] for term in terms])
        if operation.function in (np.sin, np.cos, np.tan) and first and not _differ(first, "°"):
            problem = f"'{a.short}' in {first} is taken as radians in '{wording.short}'; {_REMEDY}"
            found.setdefault(frozenset((first, "rad")), problem)
        if operation.function is np.multiply and (a.text in ("1", "-1") or b.text in ("1", "-1")):
            return first or last, wording
        if operation.function not in (np.add, np.subtract, np.negative, np.hypot, np.minimum, np.maximum):
            return "", wording
        if _differ(first, last):
            problem = f"'{a.short}' in {first} and '{b.short}' in {last} are summed as they stand; {_REMEDY}"
            found.setdefault(frozenset((first, last)), problem)
        return first or last, wording

    label, _ = model.run(leaf, apply)
    if not found and _differ(label, result_label):
        return [f"the result is labelled {result_label}, and the inputs that it sums {label}; {_REMEDY}"]
    return list(found.values())


def _differ(first: str, second: str) -> bool:
    sizes = {_ONE_SIZE.get(spelling(label), spelling(label)) for label in (first, second)}
    return bool(first and second) and len(sizes) > 1
