"""Sets of codes with low auto- and cross-correlations."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import moocore
import numpy as np
import pandas as pd

from beamfront.core import checks
from beamfront.core.compiled import Floats, Ints
from beamfront.core.random import new_stream
from beamfront.design import tabu
from beamfront.design.common import Design, working
from beamfront.indicators import best_compromise
from beamfront.radar import codes
from beamfront.radar.limits import Limit

MOST_CHIPS = 16_384
WORK = 1.8e11  # correlations tried, at effort 1
# The weights on side lobes that trace the trade-off, for each objective.
_WEIGHTS = {
    "peaks": (1, 4, 10, 16, 24, 36, 60, 150),
    "energies": (15, 6, 3, 2, 1.6, 1.35, 1.15, 1, 0.88, 0.75),
}


@dataclass(frozen=True, eq=False)
class CodeDesign(Design):
    """Sets that trade side lobes against cross-correlation, lowest side lobes first.

    `sets` is (sets, count, length), of phase indices. `codes` is the one set that is checked and
    saved: the one furthest inside the limits, or the best compromise if there are none.
    """

    sets: Ints = field(repr=False)
    phases: int
    objective: str = "peaks"
    max_auto: float | None = None
    max_cross: float | None = None

    @cached_property
    def measures(self) -> pd.DataFrame:
        """A row per set; see `beamfront.radar.codes.measure`."""
        return pd.DataFrame([codes.measure(one, self.phases) for one in self.sets]).round(12)

    @property
    def F(self) -> Floats:
        """The two peaks, or the two energies, of each set."""
        return self.measures.filter(
            like="peak" if self.objective == "peaks" else "energy"
        ).to_numpy()

    @property
    def chosen(self) -> int:
        """The index of `codes` in `sets`."""
        if self.max_auto is None and self.max_cross is None:
            return best_compromise(self.F)
        worst = (self.F / [self.max_auto or np.inf, self.max_cross or np.inf]).max(axis=1)
        if self.max_auto is None or self.max_cross is None:  # meet the one, and lower the other
            other = self.F[:, 0 if self.max_auto is None else 1]
            return int(np.lexsort((other, np.maximum(worst, 1)))[0])
        return int(worst.argmin())

    @property
    def codes(self) -> Ints:
        """The chosen set, (count, length)."""
        return self.sets[self.chosen]

    def check(self) -> list[Limit]:
        kind = "peak" if self.objective == "peaks" else "energy"
        names, limits = ("side-lobe", "cross-correlation"), (self.max_auto, self.max_cross)
        rows = zip(names, self.F[self.chosen].tolist(), limits, strict=True)
        return [Limit(f"{name} {kind}", value, limit, "") for name, value, limit in rows if limit]

    def columns(self) -> dict[str, Iterable[Any]]:
        return {
            f"code_{p}_phase_index_of_{self.phases}": code for p, code in enumerate(self.codes, 1)
        }


def code_set(
    count: int,
    length: int,
    phases: int = 4,
    *,
    objective: str = "peaks",
    max_auto: float | None = None,
    max_cross: float | None = None,
    effort: float = 1.0,
    seed: int = 0,
    progress: bool = True,
) -> CodeDesign:
    """Search for `count` codes of `length` chips, each chip one of `phases` phases, by tabu search.

    objective: lower the "peaks" or the "energies" of the correlations, divided by the length.
    max_auto, max_cross: optional limits on those two measures.
    effort:    the work is in proportion to it, and hardly depends on the size.
    """
    count, length, phases = codes.check_size(count, length, phases)
    chips, peaks = count * length, checks.choice("objective", objective, _WEIGHTS) == "peaks"
    checks.whole("count x length", chips, 2, MOST_CHIPS)
    _refuse_impossible(count, length, peaks, max_auto, max_cross)
    weights: Iterable[float] = _WEIGHTS[objective]
    if peaks and max_auto and max_cross:  # spend half the work where both limits are equally near
        aim = min(max((max_cross / max_auto) ** 6, 0.1), 1e3)
        weights = sorted([*_WEIGHTS[objective][::2], *(aim * np.array([0.7, 0.9, 1.1, 1.4]))])
    elif bool(max_auto) != bool(max_cross):  # also go all the way to the end that is limited
        weights = [*weights, 1e4 if max_auto else 0.01]
    weights = list(weights)

    tried = min(chips, max(2**21 // chips, 16), 1024)
    per_step = tried * min(phases, 4) * (chips + 2 * length + 200) + 8 * count * chips
    steps = checks.positive("effort", effort, 1000) * min(WORK / per_step, 100 * chips**2)
    steps, block = math.ceil(steps / len(weights)), max(int(2e8 / per_step), 1)
    rng, stream = np.random.default_rng(checks.whole("seed", seed)), new_stream(int(seed))
    best, sets = np.full(tabu.BINS, np.inf), np.zeros((tabu.BINS, count, length), np.int16)
    current = rng.integers(phases, size=(count, length))
    with working("codes", len(weights) * math.ceil(steps / block), progress) as tick:
        for weight in weights:  # each walk goes on from the last
            state = tabu.prepare(current, phases)
            for start in range(0, steps, block):
                span = start, min(start + block, steps)
                tabu.walk(stream, state, span, tried, float(weight), peaks, best, sets)
                tick()
            current = state.codes

    record = best < np.r_[np.inf, np.minimum.accumulate(best)[:-1]]
    seen = CodeDesign(np.array([*sets[record], current], np.int64), phases, objective)
    rows = np.flatnonzero(moocore.is_nondominated(seen.F))
    return CodeDesign(
        seen.sets[rows[seen.F[rows, 0].argsort()]], phases, objective, max_auto, max_cross
    )


def _refuse_impossible(
    count: int, length: int, peaks: bool, max_auto: float | None, max_cross: float | None
) -> None:
    auto = math.inf if max_auto is None else checks.positive("max_auto", max_auto)
    cross = math.inf if max_cross is None else checks.positive("max_cross", max_cross)
    for name, limit in (("max_auto", auto), ("max_cross", cross)):
        if peaks and 1 <= limit < math.inf:
            raise ValueError(f"{name} is a share of a code's own peak, so below 1, not {limit:g}")
    if peaks and min(auto, cross if count > 1 else 1) < 1 / length:
        raise ValueError(
            f"At the last lag one chip meets one chip, so no peak is below 1/length = {1 / length:.4g}"
        )
    if peaks and max(auto, cross) < (bound := codes.welch_bound(count, length)):
        raise ValueError(f"By Welch's bound, one of the two peaks is at least {bound:.4g}")
    if not peaks and auto + 2 * cross < count * (count - 1):
        raise ValueError(
            f"Side-lobe energy plus twice the cross energy is at least {count * (count - 1)} for "
            f"{count} codes, but the limits allow {auto + 2 * cross:g}"
        )
