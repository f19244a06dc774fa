"""MOEA/D: Zhang and Li, IEEE Trans. Evol. Comput. 11(6), 2007."""

from typing import Any

import numpy as np

from beamfront.core.account import evaluate_into
from beamfront.core.algorithm import chance, size
from beamfront.core.compiled import Floats, kernel
from beamfront.core.random import Stream, uniform
from beamfront.core.search import Search
from beamfront.operators.decomposition import Decomposing, Frame, is_local, mates, replace
from beamfront.operators.genetic import Genetic
from beamfront.operators.variation import copy_into, crossover, mutate


class MOEAD(Decomposing, Genetic):
    """Two neighbours breed a child, which replaces every neighbour that it is no worse than."""

    name = "moead"
    neighbours: int | None = size(20)
    local: float = chance(1.0)
    replacements: int | None = size(None, 1)
    crossover_rate: float = chance(1.0)

    def run(self, search: Search) -> None:
        moves = (self.crossover_rate, self.crossover_index, *self.mutating(search))
        for frame in self.frames(search):
            search.stepwise(_sweep, search.stream, frame, search.lower, search.upper, moves)


@kernel
def _sweep(
    evaluator: Any,
    stream: Stream,
    frame: Frame,
    lower: Floats,
    upper: Floats,
    moves: tuple[float, float, float, float],
) -> None:
    X, (crossover_rate, crossover_index, rate, index) = frame.X, moves
    child, f = np.empty((1, lower.size)), np.empty((1, frame.ideal.size))
    genes, other = child[0], np.empty(lower.size)
    beta, at = np.zeros(lower.size), np.empty(lower.size, np.int64)
    for i in range(len(X)):
        local = is_local(stream, frame)
        a, b = mates(stream, frame, i, local)
        copy_into(genes, X[a])
        copy_into(other, X[b])
        if uniform(stream) < crossover_rate:
            crossover(stream, genes, other, crossover_index, beta, at)
        mutate(stream, genes, lower, upper, rate, index)
        evaluate_into(evaluator, child, f)
        replace(stream, frame, i, local, child, f)
