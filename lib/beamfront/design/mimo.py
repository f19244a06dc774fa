"""Positions and weights of a MIMO array, by descents on a p-norm of its pattern, with restarts."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.optimize import isotonic_regression
from scipy.special import erf, erfinv

from beamfront.core import checks
from beamfront.core.compiled import Floats
from beamfront.design import pnorm
from beamfront.design.common import Design, restarts, working
from beamfront.radar import mimo
from beamfront.radar.limits import Limit
from beamfront.radar.mimo import Layout, Mimo

SOLVES = 1500  # short solves at effort 1, for 50 elements in 50 wavelengths or less


@dataclass(frozen=True, eq=False)
class MimoDesign(Design):
    """Positions in wavelengths and weights, of both lines, with the specification that they answer."""

    spec: Mimo
    tx_positions: Floats = field(repr=False)
    rx_positions: Floats = field(repr=False)
    tx_weights: Floats = field(repr=False)
    rx_weights: Floats = field(repr=False)
    sidelobes_db: float | None = None

    @property
    def layout(self) -> Layout:
        """The four arrays, as `beamfront.radar.mimo` takes them."""
        return Layout(self.tx_positions, self.rx_positions, self.tx_weights, self.rx_weights)

    @property
    def measures(self) -> dict[str, float]:
        """The `level` in dB from the mask's edge over the whole scan, and `mimo.BeamMeasures`."""
        return {"level": self.spec.sidelobe_level(self.layout)} | mimo.measure(
            self.layout
        )._asdict()

    def check(self) -> list[Limit]:
        rows = self.spec.check(self.layout)
        if self.sidelobes_db is not None:
            level = self.spec.sidelobe_level(self.layout)
            rows.insert(0, Limit("side-lobe level", level, self.sidelobes_db, "dB"))
        return rows

    def columns(self) -> dict[str, Iterable[Any]]:
        return {
            "array": ["tx"] * len(self.tx_positions) + ["rx"] * len(self.rx_positions),
            "position_wavelengths": np.r_[self.tx_positions, self.rx_positions],
            "weight": np.r_[self.tx_weights, self.rx_weights],
        }


class _Solver:
    """A candidate z holds both lines' positions, then their weights."""

    def __init__(self, spec: Mimo, rng: np.random.Generator) -> None:
        self.spec, self.rng = spec, rng
        self.n = n = spec.transmit + spec.receive
        self.lines = slice(0, spec.transmit), slice(spec.transmit, n)
        self.edge = math.sin(math.radians(spec.sidelobes_from_deg or 0))
        self.low = np.r_[np.zeros(n), np.full(n, spec.min_weight)]
        self.high = np.r_[np.full(n, spec.aperture), np.ones(n)]
        self.high[[0, spec.transmit]], self.low[[spec.transmit - 1, n - 1]] = 0, spec.aperture

    def layout(self, z: Floats) -> Layout:
        positions, weights = np.split(z, 2)
        return Layout(*(part[line] for part in (positions, weights) for line in self.lines))

    def repaired(self, z: Floats) -> Floats:
        """The nearest candidate whose elements are in order and far enough apart."""
        z = z.copy()
        for line in self.lines:
            order = z[line].argsort(kind="stable")
            least = self.spec.min_spacing * np.arange(len(order))
            spare = max(self.spec.aperture - least[-1], 0)
            slack = np.clip(isotonic_regression(z[line][order] - least).x, 0, spare)
            z[line], z[self.n :][line] = (
                np.r_[0, slack[1:-1], spare] + least,
                z[self.n :][line][order],
            )
            z[line.stop - 1] = self.spec.aperture
        return z

    def fresh(self) -> Floats:
        """Tapered lines that thin out from the middle: over the aperture, or as a compact cluster."""
        z, rng, aperture = self.high.copy(), self.rng, self.spec.aperture
        for line in self.lines:
            count = line.stop - line.start
            t = np.linspace(-1, 1, count)
            z[self.n :][line] = np.cos(np.pi / 2 * t * 0.999) ** rng.uniform(0, 1.5)
            t = t + rng.uniform(0, 1) * rng.uniform(-1, 1, count) / count
            if rng.random() < 0.5:
                width = min(rng.uniform(0.6, 1.3) * count / self.spec.reach, aperture)
                z[line] = (aperture + width * (t + rng.uniform(0, 0.5) * t**3)) / 2
            else:
                reach = rng.uniform(1, np.clip(1.5 * self.edge * aperture, 3, 8))
                z[line] = (
                    aperture
                    * (1 + erfinv(np.clip(t, -1, 1) * erf(reach / 2**0.5)) * 2**0.5 / reach)
                    / 2
                )
        return self.repaired(np.clip(z, self.low, self.high))

    def changed(self, z: Floats) -> Floats:
        """A few elements moved, by about a wavelength or to beside another."""
        z, inner = z.copy(), np.flatnonzero((self.low < self.high)[: self.n])
        for e in self.rng.choice(inner, self.rng.integers(1, 4) if inner.size else 0):
            near = z[e] if self.rng.random() < 0.6 else z[self.rng.choice(inner)]
            z[e] = np.clip(near + self.rng.normal(0, 1.2), 1e-6, self.spec.aperture - 1e-6)
        return self.repaired(z)

    def points(self, density: float) -> tuple[Floats, Floats]:
        """The u to watch, `density` per lobe, and the power that a null allows at each."""
        spec = self.spec
        spans: list[Any] = [(self.edge, spec.reach, np.inf)]
        spans += [
            (*np.sort(np.abs(np.sin(np.radians(n[:2])))), 10 ** (n[2] / 10)) for n in spec.nulls
        ]
        u = [
            np.linspace(a, b, math.ceil((b - a) * max(spec.aperture, 4) * density) + 1)
            for a, b, _ in spans
        ]
        allowed = [np.full(len(part), span[2]) for part, span in zip(u, spans, strict=True)]
        half = math.sin(math.radians(spec.beamwidth_deg or 0) / 2)
        return np.concatenate([*u, [half]]), np.concatenate([*allowed, [np.inf]])

    def solve(
        self, z: Floats, density: float, p: float, steps: int, in_hand: float = 1.1
    ) -> tuple[float, Floats]:
        """Descend. A null is emphasised so that its limit stands level with the side lobes."""
        u, allowed = self.points(density)
        lobes = mimo.power(self.layout(z), u[:-1][np.isinf(allowed[:-1])]).max()
        goal = pnorm.Goal(
            self.spec.transmit, u, np.clip(in_hand * lobes / allowed, 1, 3 * p**2 if p < 12 else p**4.5), p,
            0.5 * (1 - 0.1 * in_hand / p) if self.spec.beamwidth_deg else np.inf,
            self.spec.min_spacing + 0.02 * in_hand / p, 10.0 * p,
        )  # fmt: skip
        return pnorm.descend(z, goal, self.low, self.high, steps)

    def rough(self, z: Floats) -> tuple[float, Floats]:
        return self.solve(self.solve(z, 4, 1.5, 20)[1], 6, 6.0, 15)

    def polished(self, z: Floats, steps: int) -> Floats:
        for density, p in ((12, 12.0), (16, 32.0), (32, 100.0)):
            z = self.solve(z, density, p, steps)[1]
        for in_hand in (1.05, 1.2, 1.5, 2, 4):
            z = self.solve(z, 48, 300.0, steps, in_hand)[1]
            if all(row.met for row in self.spec.check(self.layout(self.repaired(z)))):
                break
        z = self.repaired(z)
        for line in self.lines:
            z[self.n :][line] /= z[self.n :][line].max()
        return z


def specification(*arguments: Any, **options: Any) -> Mimo:
    """A `Mimo` that says where its side lobes start.

    Unless given, that is at 1.43 times the beamwidth, or else at a filled aperture's first null.
    """
    spec = Mimo(*arguments, **options)
    filled = math.degrees(math.asin(min(1 / spec.aperture, 1)))
    edge = spec.sidelobes_from_deg or min(1.43 * (spec.beamwidth_deg or 0) or filled, 89)
    return replace(spec, sidelobes_from_deg=edge)


def mimo_array(
    transmit: int,
    receive: int,
    aperture: float,
    min_spacing: float = 0.5,
    *,
    beamwidth_deg: float | None = None,
    sidelobes_from_deg: float | None = None,
    sidelobes_db: float | None = None,
    nulls: Sequence[tuple[float, float, float]] = (),
    min_weight: float = 0.1,
    scan_deg: float = 0.0,
    effort: float = 1.0,
    seed: int = 0,
    progress: bool = True,
) -> MimoDesign:
    """The lowest side lobes that the search finds within the limits of a `specification`.

    `sidelobes_db` is a level to check against; the search goes on past it.
    """
    spec = specification(
        transmit, receive, aperture, min_spacing, beamwidth_deg, sidelobes_from_deg, nulls,
        min_weight, scan_deg,
    )  # fmt: skip
    if sidelobes_db is not None and checks.number("sidelobes_db", sidelobes_db) >= 0:
        raise ValueError(f"sidelobes_db is a level below the peak, such as -40, not {sidelobes_db}")
    effort, rng = (
        checks.positive("effort", effort, 1000),
        np.random.default_rng(checks.whole("seed", seed)),
    )
    solver = _Solver(spec, rng)
    size = max((solver.n / 50) ** 2 * spec.aperture * spec.reach / 50, 1)
    solves = max(round(effort * SOLVES / (0.4 + 0.6 * size)), 3)
    iterations, finalists = (
        round(np.clip(200 * effort / size**0.5, 10, 400)),
        3 if size < 8 else 1,
    )
    with working("array", solves + finalists, progress) as tick:
        designs = []
        for z in restarts(rng, solves, solver.fresh, solver.changed, solver.rough, tick)[
            :finalists
        ]:
            designs.append(
                MimoDesign(spec, *solver.layout(solver.polished(z, iterations)), sidelobes_db)
            )
            tick()

    def standing(design: MimoDesign) -> tuple[float, float]:
        missed = sum(-row.margin for row in spec.check(design.layout) if not row.met)
        return missed, spec.sidelobe_level(design.layout)

    return min(designs, key=standing)
