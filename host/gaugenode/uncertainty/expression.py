"""From the text of a model to its steps. Only the listed operations exist; nothing is run as Python.

Python's own parser would not do: it refuses inputs named `as` or `lambda`, and binds `^` wrongly.
"""

import math
import re
import unicodedata
from collections.abc import Collection, Mapping

from gaugenode.errors import GaugeError
from gaugenode.text import suggestion
from gaugenode.uncertainty.model import FUNCTIONS, OPERATORS, Model, Step

MAX_LENGTH = 10_000
MAX_DEPTH = 50

_CONSTANTS = {"pi": math.pi, "π": math.pi, "e": math.e}
_SIGNS = str.maketrans({"−": "-", "–": "-", "×": "*", "·": "*", "⋅": "*", "÷": "/"})
_SUPERSCRIPT = re.compile("⁻?[⁰¹²³⁴-⁹]+")
_NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_NAME = re.compile(r"[^\W\d]\w*")
_TOKEN = re.compile(rf"{_NUMBER.pattern}|{_NAME.pattern}|\*\*|\S")


def parse_model(text: str, names: Collection[str], earlier: Mapping[str, str] | None = None) -> Model:
    """The model that `text` states, in terms of the inputs called `names`. It may start with "y =".

    It may also name `earlier` results, each of which is given with its own model.

    >>> float(parse_model("lambda * -Δt^2", ["lambda", "Δt"]).evaluate({"lambda": 2, "Δt": 3}))
    -18.0
    """
    known: dict[str, tuple[Step, ...]] = {}
    for name, model in [*(earlier or {}).items(), ("", text)]:
        known[name] = _parse(model, [*names, *known]).with_steps(known).steps
        if len(known[name]) > MAX_LENGTH:
            raise GaugeError(f"with the outputs that it names, the model has more than {MAX_LENGTH} steps")
    return Model(known[""])


def _parse(text: str, names: Collection[str]) -> Model:
    if len(text) > MAX_LENGTH:
        raise GaugeError(f"the model is longer than {MAX_LENGTH} characters")
    tokens = _TOKEN.findall(_plain(_SUPERSCRIPT.sub(r"^\g<0> ", text)).translate(_SIGNS))
    if tokens[1:2] == ["="] and _NAME.fullmatch(tokens[0]):
        del tokens[:2]
    return _Parser(tokens, names).model()


def _plain(text: str) -> str:
    """Keyboards give µ and Ω in two forms each, which look the same."""
    return unicodedata.normalize("NFKC", text)


class _Parser:
    def __init__(self, tokens: list[str], names: Collection[str]) -> None:
        self._tokens = ["", *reversed(tokens)]
        self._names = {_plain(name): name for name in names}
        if len(self._names) < len(names):
            raise GaugeError("two inputs have names that look the same; rename one")
        self._steps: list[Step] = []

    def model(self) -> Model:
        self._sum(0)
        self._expect("", "an operator such as + or *")
        return Model(tuple(self._steps))

    def _take(self, *wanted: str) -> str | None:
        return self._tokens.pop() if self._tokens[-1] in wanted else None

    def _expect(self, token: str, description: str) -> None:
        if self._take(token) is None:
            raise self._unexpected(description)

    def _unexpected(self, description: str) -> GaugeError:
        found = f"has '{self._tokens[-1][:40]}'" if self._tokens[-1] else "ends"
        hint = "; write decimals with a point" if self._tokens[-1] == "," else ""
        return GaugeError(f"the model {found} where it needs {description}{hint}")

    def _sum(self, depth: int) -> None:
        self._product(depth)
        while sign := self._take("+", "-"):
            self._product(depth)
            self._steps.append(OPERATORS[sign])

    def _product(self, depth: int) -> None:
        self._factor(depth)
        while sign := self._take("*", "/"):
            self._factor(depth)
            self._steps.append(OPERATORS[sign])

    def _factor(self, depth: int) -> None:
        if depth > MAX_DEPTH:
            raise GaugeError(f"the model is nested more than {MAX_DEPTH} deep")
        if sign := self._take("+", "-"):
            self._factor(depth + 1)
            if sign == "-":
                self._steps.append(OPERATORS["negative"])
            return
        self._operand(depth)
        if self._take("**", "^"):
            self._factor(depth + 1)
            if self._steps[-1] == 2:
                self._steps[-1] = OPERATORS["square"]
            else:
                self._steps.append(OPERATORS["^"])

    def _operand(self, depth: int) -> None:
        token = self._tokens[-1]
        if self._take("("):
            self._sum(depth + 1)
            self._expect(")", "an operator or ')'")
        elif _NUMBER.fullmatch(token):
            if math.isinf(float(token)):
                raise GaugeError(f"the number {token[:40]} in the model is too large")
            self._steps.append(float(self._tokens.pop()))
        elif _NAME.fullmatch(token):
            self._tokens.pop()
            if self._take("("):
                self._call(token, depth)
            elif token in self._names:
                self._steps.append(self._names[token])
            elif token in _CONSTANTS:
                self._steps.append(_CONSTANTS[token])
            else:
                hint = suggestion(token, self._names)
                raise GaugeError(f"the model uses '{token[:40]}', which is not an input; {hint}")
        else:
            raise self._unexpected("a number, an input or '('")

    def _call(self, name: str, depth: int) -> None:
        if name not in FUNCTIONS:
            hint = "put * before the bracket" if name in self._names else suggestion(name, FUNCTIONS)
            raise GaugeError(f"the model calls '{name[:40]}', which is not a known function; {hint}")
        self._sum(depth + 1)
        for _ in range(FUNCTIONS[name].function.nin - 1):
            self._expect(",", f"a second argument for {name}")
            self._sum(depth + 1)
        self._expect(")", f"an operator or the ')' of {name}")
        self._steps.append(FUNCTIONS[name])
