"""A measurement model as a list of steps: its value, its exact derivatives, and whether it is linear."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gaugenode.errors import GaugeError


class Operation(NamedTuple):
    function: np.ufunc
    derivatives: Callable[..., tuple[Any, ...]]  # of the result y and the operands, one for each operand


OPERATORS = {
    "+": Operation(np.add, lambda y, a, b: (1, 1)),
    "-": Operation(np.subtract, lambda y, a, b: (1, -1)),
    "*": Operation(np.multiply, lambda y, a, b: (b, a)),
    "/": Operation(np.divide, lambda y, a, b: (1 / b, -y / b)),
    "^": Operation(np.power, lambda y, a, b: (b * a ** (b - 1) if b else 0, y * np.log(a) if y else 0)),
    "negative": Operation(np.negative, lambda y, x: (-1,)),
    "square": Operation(np.square, lambda y, x: (2 * x,)),
}
# At a corner (abs at 0, min at a tie) the derivative is NaN, so that nobody takes it for zero.
FUNCTIONS = {
    "sqrt": Operation(np.sqrt, lambda y, x: (0.5 / y,)),
    "cbrt": Operation(np.cbrt, lambda y, x: (1 / (3 * y * y),)),
    "exp": Operation(np.exp, lambda y, x: (y,)),
    "log": Operation(np.log, lambda y, x: (1 / x,)),
    "log10": Operation(np.log10, lambda y, x: (1 / (x * math.log(10)),)),
    "log2": Operation(np.log2, lambda y, x: (1 / (x * math.log(2)),)),
    "sin": Operation(np.sin, lambda y, x: (np.cos(x),)),
    "cos": Operation(np.cos, lambda y, x: (-np.sin(x),)),
    "tan": Operation(np.tan, lambda y, x: (1 + y * y,)),
    "asin": Operation(np.arcsin, lambda y, x: (1 / np.sqrt(1 - x * x),)),
    "acos": Operation(np.arccos, lambda y, x: (-1 / np.sqrt(1 - x * x),)),
    "atan": Operation(np.arctan, lambda y, x: (1 / (1 + x * x),)),
    "sinh": Operation(np.sinh, lambda y, x: (np.cosh(x),)),
    "cosh": Operation(np.cosh, lambda y, x: (np.sinh(x),)),
    "tanh": Operation(np.tanh, lambda y, x: (1 / np.cosh(x) ** 2,)),
    "radians": Operation(np.radians, lambda y, x: (math.pi / 180,)),
    "degrees": Operation(np.degrees, lambda y, x: (180 / math.pi,)),
    "abs": Operation(np.absolute, lambda y, x: (x / y,)),
    "atan2": Operation(np.arctan2, lambda y, a, b: (b / (a * a + b * b), -a / (a * a + b * b))),
    "hypot": Operation(np.hypot, lambda y, a, b: (a / y, b / y)),
    "min": Operation(np.minimum, lambda y, a, b: (np.heaviside(b - a, np.nan), np.heaviside(a - b, np.nan))),
    "max": Operation(np.maximum, lambda y, a, b: (np.heaviside(a - b, np.nan), np.heaviside(b - a, np.nan))),
}
FUNCTIONS |= {"ln": FUNCTIONS["log"], "pow": OPERATORS["^"]}
FUNCTIONS |= {f"arc{name}": FUNCTIONS[f"a{name}"] for name in ("sin", "cos", "tan", "tan2")}

Step = float | str | Operation

_BINDING = {"+": 1, "-": 1, "*": 2, "/": 2, "negative": 3, "^": 4, "square": 4}
_TIGHTEST = 5
_LONGEST_WORDING = 60


class Wording(NamedTuple):
    """A part of a model as text, for messages. `binding` is that of its outermost operator."""

    text: str
    binding: int = _TIGHTEST

    @classmethod
    def of(cls, leaf: float | str) -> "Wording":
        return cls(leaf if isinstance(leaf, str) else f"{leaf:.10g}")

    @property
    def short(self) -> str:
        return self.text if len(self.text) <= _LONGEST_WORDING else "…" + self.text[-_LONGEST_WORDING:]


def worded(operation: Operation, operands: list[Wording]) -> Wording:
    name = next(name for name, known in (OPERATORS | FUNCTIONS).items() if known is operation)
    if name not in _BINDING:
        return Wording(f"{name}({', '.join(one.short for one in operands)})")
    binding = _BINDING[name]
    first = operands[0].short if operands[0].binding >= binding else f"({operands[0].short})"
    last = operands[-1].short if operands[-1].binding > binding else f"({operands[-1].short})"
    return Wording(
        {"negative": f"-{last}", "square": f"{last}^2"}.get(name, f"{first} {name} {last}"), binding
    )


@dataclass(frozen=True)
class Model:
    """`steps` are in postfix order: a number, an input's name, or an operation on what precedes it."""

    steps: tuple[Step, ...]

    @classmethod
    def weighted_sum(cls, weights: Mapping[str, float]) -> "Model":
        steps: list[Step] = []
        for position, (name, weight) in enumerate(weights.items()):
            steps += [name] if weight == 1 else [name, float(weight), OPERATORS["*"]]
            if position:
                steps.append(OPERATORS["+"])
        return cls(tuple(steps))

    @property
    def names(self) -> list[str]:
        """Of the inputs that it uses."""
        return list(dict.fromkeys(step for step in self.steps if isinstance(step, str)))

    def with_steps(self, steps_by_name: Mapping[str, tuple[Step, ...]]) -> "Model":
        """With these steps in place of each of those names."""
        steps: list[Step] = []
        for step in self.steps:
            steps += steps_by_name.get(step, (step,)) if isinstance(step, str) else (step,)
        return Model(tuple(steps))

    def run(self, leaf: Callable[[float | str], Any], apply: Callable[[Operation, list[Any]], Any]) -> Any:
        """Work through the steps, with `leaf` for each number or name and `apply` for each operation."""
        stack: list[Any] = []
        for step in self.steps:
            if isinstance(step, Operation):
                count = step.function.nin
                stack[-count:] = [apply(step, stack[-count:])]
            else:
                stack.append(leaf(step))
        return stack[0]

    def evaluate(self, values: Mapping[str, Any]) -> Any:
        """The result for numbers or arrays of them; NaN or infinite where there is none."""
        with np.errstate(all="ignore"):
            return self.run(
                lambda step: values[step] if isinstance(step, str) else step,
                lambda operation, operands: operation.function(*operands),
            )

    def differentiate(self, values: Mapping[str, float]) -> tuple[float, dict[str, float]]:
        """The result and its partial derivatives, by the chain rule: no step size, so no lost digits."""

        def leaf(step: float | str) -> tuple[Any, dict[str, Any]]:
            return (
                (np.float64(values[step]), {step: 1.0}) if isinstance(step, str) else (np.float64(step), {})
            )

        def apply(operation: Operation, operands: list[Any]) -> tuple[Any, dict[str, Any]]:
            arguments = [value for value, _ in operands]
            result = operation.function(*arguments)
            if not np.isfinite(result):
                call = f"{operation.function.__name__}({', '.join(f'{a:.10g}' for a in arguments)})"
                raise GaugeError(f"the model has no finite value at the inputs' values: it needs {call}")
            slopes: dict[str, Any] = {}
            for outer, (_, inner) in zip(operation.derivatives(result, *arguments), operands, strict=True):
                for name, slope in inner.items():
                    slopes[name] = slopes.get(name, 0.0) + outer * slope
            return result, slopes

        with np.errstate(all="ignore"):
            result, slopes = self.run(leaf, apply)
        return float(result) + 0.0, {name: float(slope) for name, slope in slopes.items()}

    def is_linear(self, uncertain: Collection[str]) -> bool:
        """Whether the result is a weighted sum of the `uncertain` inputs, the others being constants."""

        def degree(operation: Operation, degrees: list[int]) -> int:
            if operation.function in (np.add, np.subtract, np.negative, np.radians, np.degrees):
                return max(degrees)
            if operation.function is np.multiply or (operation.function is np.divide and not degrees[1]):
                return sum(degrees)
            return 2 if any(degrees) else 0

        return bool(self.run(lambda step: int(step in uncertain), degree) <= 1)
