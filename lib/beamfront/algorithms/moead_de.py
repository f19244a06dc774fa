"""MOEA/D-DE: Li and Zhang, IEEE Trans. Evol. Comput. 13(2), 2009."""

from typing import Any

import numpy as np

from beamfront.core.account import evaluate_into
from beamfront.core.algorithm import amount, chance
from beamfront.core.compiled import Floats, kernel
from beamfront.core.random import Stream
from beamfront.core.search import Search
from beamfront.operators.decomposition import Decomposing, Frame, is_local, mates, replace
from beamfront.operators.genetic import Mutating
from beamfront.operators.variation import differential, mutate


class MOEADDE(Decomposing, Mutating):
    """Each member in turn breeds by a differential step and polynomial mutation.

    step:           the factor F on the difference of two mates.
    crossover_rate: the chance CR that a variable takes the step.
    """

    name = "moead-de"
    step: float = amount(0.5)
    crossover_rate: float = chance(1.0)

    def run(self, search: Search) -> None:
        moves = (self.step, self.crossover_rate, *self.mutating(search))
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
    X, (step, crossover_rate, rate, index) = frame.X, moves
    child, f = np.empty((1, lower.size)), np.empty((1, frame.ideal.size))
    genes = child[0]
    for i in range(len(X)):
        local = is_local(stream, frame)
        a, b = mates(stream, frame, i, local)
        differential(stream, X, (i, i, a, b), step, crossover_rate, genes)
        mutate(stream, genes, lower, upper, rate, index)
        evaluate_into(evaluator, child, f)
        replace(stream, frame, i, local, child, f)
