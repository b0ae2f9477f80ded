"""Drawing the inputs of a budget and putting them through its model (JCGM 101, 6.4 and 7.4)."""

import math

import numpy as np

from gaugenode.errors import GaugeError
from gaugenode.uncertainty.budget import Budget, Floats, Input


class Sampler:
    """Each block of trials has a random stream of its own, so any thread may draw it, at any time."""

    def __init__(self, budget: Budget, seed: int) -> None:
        if budget.obstacle:
            raise GaugeError(f"Monte Carlo is not possible: {budget.obstacle}")
        self._budget = budget
        self._seed = seed
        matrix = budget.correlation_matrix()
        self._groups = [
            ([budget.inputs[i] for i in group], _root(matrix[np.ix_(group, group)]))
            for group in budget.groups
        ]
        # Trials at a time: few enough for the processor's cache, and for memory with hundreds of inputs.
        self._stride = min(2**15, 2**20 // len(budget.inputs))

    def block(self, index: int, size: int) -> Floats:
        """The model's values in the `size` trials of block number `index`."""
        random = np.random.Generator(np.random.SFC64(np.random.SeedSequence(self._seed, spawn_key=(index,))))
        results = np.empty(size)
        for start in range(0, size, self._stride):
            count = min(self._stride, size - start)
            values: dict[str, float | Floats] = dict(self._budget.values)
            for members, root in self._groups:
                if len(members) == 1:
                    values[members[0].name] = _draw(random, members[0], count)
                else:
                    values.update(_draw_together(random, members, root, count))
            results[start : start + count] = self._budget.function.evaluate(values)
        return results


def _root(correlations: Floats) -> Floats:
    """The symmetric square root. Unlike Cholesky's factor it exists for r = ±1 too."""
    if len(correlations) == 1:
        return correlations
    eigenvalues, vectors = np.linalg.eigh(correlations)
    root: Floats = (vectors * np.sqrt(np.where(eigenvalues > 1e-14, eigenvalues, 0))) @ vectors.T
    return root


def _draw(random: np.random.Generator, item: Input, count: int) -> Floats:
    offset = item.value
    draws = []
    for kind, width in item.standardized.parts:
        scale = width * item.u
        if kind == "rectangular":
            part = random.random(count)
            offset -= scale
            scale *= 2
        elif kind == "arcsine":
            # Single precision places a draw to 1e-7 of the half-width, and its cosine is ten times faster.
            part = np.cos((random.random(count) * math.pi).astype(np.float32)).astype(np.float64)
        else:
            part = random.standard_t(item.dof, count) if kind == "t" else random.standard_normal(count)
        part *= scale
        draws.append(part)
    for part in draws[1:]:
        draws[0] += part
    if offset:
        draws[0] += offset
    return draws[0]


def _draw_together(
    random: np.random.Generator, members: list[Input], root: Floats, count: int
) -> dict[str, Floats]:
    """A multivariate normal (JCGM 101, 6.4.8), or a multivariate t, whose members share one χ²."""
    # Not `@`: BLAS would start threads of its own beside ours.
    draws = np.einsum("ij,jk->ik", root, random.standard_normal((len(members), count)))
    if members[0].distribution == "t":
        draws *= np.sqrt(members[0].dof / random.chisquare(members[0].dof, count))
    return {item.name: item.value + item.u * row for item, row in zip(members, draws, strict=True)}
