"""Drawing the inputs of a budget and putting them through its model (JCGM 101, 6.4 and 7.4)."""

import math
from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from gaugenode.errors import GaugeError
from gaugenode.uncertainty.budget import BudgetResult, Floats, Input
from gaugenode.uncertainty.convolution import Part, independent_parts

_MANY = 100  # inputs


class _QuickGenerator(np.random.Generator):
    """Draws t in less than half of numpy's time. Small budgets go without, to keep their seeded digits."""

    def standard_t(self, dof: float, count: int) -> Floats:  # type: ignore[override]
        """Box and Muller's method for a bivariate t, whose radius r has P(R > r) = (1 + r²/ν)^(−ν/2)."""
        draws = self.standard_exponential(count)
        draws *= 2 / dof
        with np.errstate(over="ignore"):
            np.expm1(draws, out=draws)
            draws *= dof
        np.sqrt(draws, out=draws)
        draws *= _cosines(self, count)
        return draws


class _Values(dict[str, float | Floats]):
    """The inputs' draws. An input that the models use only once may be drawn in passing, and not kept."""

    def __init__(self, draw_in_passing: Callable[[str], Floats]) -> None:
        self._draw_in_passing = draw_in_passing

    def __missing__(self, name: str) -> Floats:
        return self._draw_in_passing(name)


class Sampler:
    """Draws for one result, or for several that have the same inputs.

    Each block of trials has a random stream of its own, so any thread may draw it, at any time.
    """

    def __init__(self, results: Sequence[BudgetResult], seed: int) -> None:
        self._results, budget = results, results[0].budget
        if budget.obstacle:
            raise GaugeError(f"Monte Carlo is not possible: {budget.obstacle}")
        self._seed = seed
        matrix = budget.correlation_matrix()
        self._groups = [
            ([budget.inputs[i] for i in group], _root(matrix[np.ix_(group, group)]))
            for group in budget.groups
        ]
        self._generator = np.random.Generator
        self._passing: dict[str, Input] = {}
        self._terms: list[Part] = []
        draws_held = 2**20  # few enough for the processor's cache
        if len(budget.inputs) > _MANY:
            self._generator = _QuickGenerator
            if len(results) == 1 and budget.convolvable:
                self._terms = independent_parts(results[0])  # in which all the normal ones are one
            uses = Counter(step for result in results for step in result.budget.function.steps)
            lone = [members[0] for members, _ in self._groups if len(members) == 1]
            self._passing = {item.name: item for item in lone if uses[item.name] == 1}
            self._groups = [group for group in self._groups if group[0][0].name not in self._passing]
            draws_held = 2**22  # shorter arrays would leave the threads queuing for the interpreter's lock
        self._stride = min(2**15, draws_held // max(1, len(budget.inputs) - len(self._passing)))

    def block(self, index: int, size: int) -> Floats:
        """The results less their first-order values, a row each, in the `size` trials of block `index`."""
        random = self._generator(np.random.SFC64(np.random.SeedSequence(self._seed, spawn_key=(index,))))
        rows = np.zeros((len(self._results), size))
        for start in range(0, size, self._stride):
            trials = rows[:, start : start + self._stride]
            if self._terms:
                for term in self._terms:
                    trials[0] += _draw_parts(random, [term], 0, trials.shape[1])
                continue
            values = self._inputs(random, trials.shape[1])
            for row, result in zip(trials, self._results, strict=True):
                np.subtract(result.budget.function.evaluate(values), result.value, out=row)
        return rows

    def _inputs(self, random: np.random.Generator, count: int) -> _Values:
        values = _Values(lambda name: _draw(random, self._passing[name], count))
        constants = self._results[0].budget.values
        values.update((name, value) for name, value in constants.items() if name not in self._passing)
        for members, root in self._groups:
            if len(members) == 1:
                values[members[0].name] = _draw(random, members[0], count)
            else:
                values.update(_draw_together(random, members, root, count))
        return values


def _root(correlations: Floats) -> Floats:
    """The symmetric square root. Unlike Cholesky's factor it exists for r = ±1 too."""
    if len(correlations) == 1:
        return correlations
    eigenvalues, vectors = np.linalg.eigh(correlations)
    root: Floats = (vectors * np.sqrt(np.where(eigenvalues > 1e-14, eigenvalues, 0))) @ vectors.T
    return root


def _draw(random: np.random.Generator, item: Input, count: int) -> Floats:
    if item.distribution == "lognormal":
        variance = math.log1p((item.u / item.value) ** 2)  # of the logarithm
        return random.lognormal(math.log(item.value) - variance / 2, math.sqrt(variance), count)
    parts = [Part(kind, width * item.u * item.narrowing, item.dof) for kind, width in item.standardized.parts]
    return _draw_parts(random, parts, item.value, count)


def _draw_parts(random: np.random.Generator, parts: list[Part], offset: float, count: int) -> Floats:
    draws = []
    for kind, scale, dof in parts:
        if kind == "rectangular":
            part = random.random(count)
            offset -= scale
            scale *= 2
        elif kind == "arcsine":
            part = _cosines(random, count)
        else:
            part = random.standard_t(dof, count) if kind == "t" else random.standard_normal(count)
        part *= scale
        draws.append(part)
    for part in draws[1:]:
        draws[0] += part
    if offset:
        draws[0] += offset
    return draws[0]


def _cosines(random: np.random.Generator, count: int) -> Floats:
    """Of uniform angles. Single precision places each to 1e-7, and its cosine is ten times faster."""
    return np.cos((random.random(count) * math.pi).astype(np.float32)).astype(np.float64)


def _draw_together(
    random: np.random.Generator, members: list[Input], root: Floats, count: int
) -> dict[str, Floats]:
    """A multivariate normal (JCGM 101, 6.4.8), or a multivariate t, whose members share one χ²."""
    # Not `@`: BLAS would start threads of its own beside ours.
    draws = np.einsum("ij,jk->ik", root, random.standard_normal((len(members), count)))
    if members[0].distribution == "t":
        draws *= np.sqrt(members[0].dof / random.chisquare(members[0].dof, count))
    return {
        item.name: item.value + item.u * item.narrowing * row
        for item, row in zip(members, draws, strict=True)
    }
