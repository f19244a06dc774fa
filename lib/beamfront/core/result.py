"""The outcome of a run."""

import csv
from collections.abc import Callable
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from beamfront.core.compiled import Floats


class Snapshot(NamedTuple):
    """The feasible front after some evaluations. It has no rows while nothing is feasible."""

    evaluations: int
    F: Floats


@dataclass(frozen=True, eq=False)
class Result:
    """The non-dominated designs that a run ended with, in order of the first objective.

    If nothing feasible was found, X holds the least violating design; if every evaluation failed,
    it has no rows. `message` says which.
    """

    X: Floats = field(repr=False)
    F: Floats = field(repr=False)
    feasible: bool
    violation: float
    evaluations: int
    failures: int
    seed: int
    problem: str
    algorithm: str
    seconds: float = field(repr=False)
    history: tuple[Snapshot, ...] = field(default=(), repr=False)
    first_error: str = field(default="", repr=False)  # the first that `skip_errors` let pass

    @property
    def message(self) -> str:
        """What was found, in a sentence."""
        if self.feasible:
            found = f"Found {len(self.X)} feasible design{'s' * (len(self.X) != 1)}"
        elif len(self.X):
            found = f"Found no feasible design (the least violation is {self.violation:.4g})"
        else:
            found = "Found no design that could be evaluated"
        failed = f", of which {self.failures} failed" if self.failures else ""
        cause = f" The first exception was {self.first_error}" if self.first_error else ""
        return f"{found} in {self.evaluations} evaluations{failed}.{cause}"

    def curve(self, measure: Callable[[Floats], float], at: ArrayLike) -> Floats:
        """`measure` of the latest front in `history` at each count of evaluations; else NaN."""
        if not self.history:
            raise ValueError("This result has no history: pass history=True to minimize")
        latest = np.searchsorted([s.evaluations for s in self.history], at, side="right") - 1
        fronts = [self.history[k].F if k >= 0 else self.F[:0] for k in np.ravel(latest)]
        return np.array([measure(F) if len(F) else np.nan for F in fronts])

    def to_csv(self, path: str | PathLike[str]) -> None:
        """Write a row per design: x1, x2, ..., f1, f2, ..., violation."""
        header = [f"x{j + 1}" for j in range(self.X.shape[1])]
        header += [f"f{m + 1}" for m in range(self.F.shape[1])]
        with Path(path).open("w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file)
            writer.writerow([*header, "violation"])
            for x, f in zip(self.X.tolist(), self.F.tolist(), strict=True):
                writer.writerow([*x, *f, self.violation])
