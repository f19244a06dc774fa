"""A damped Gauss-Newton descent on a p-norm of a two-way pattern.

At -70 dB the cost is so ill-conditioned that L-BFGS needs a thousand steps where this needs thirty.
The variables z are both lines' positions, and then their weights.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dposv

from beamfront.core.compiled import Floats, kernel
from beamfront.core.vectormath import power
from beamfront.radar.measures import highest
from beamfront.radar.uneven import WORK, centre_of, phasor, uneven_field


class Goal(NamedTuple):
    """Minimise log(sum (emphasis x power)^p) / p, plus stiffness x the squares of what is missed."""

    transmit: int
    u: Floats  # the last is the half-power angle, which is not in the sum
    emphasis: Floats
    p: float
    half: float  # the power allowed at that angle
    spacing: float
    stiffness: float


@kernel
def cost(z: Floats, goal: Goal) -> tuple[float, Floats, Floats]:
    """The cost, each line's field over its sum of weights, and each point's share of the sum.

    The last share is instead by how much the log of the half-power limit is missed.
    """
    n, size = z.size // 2, goal.u.size
    fields, P, share = np.empty((2, 2, size)), goal.emphasis.copy(), np.empty(size)
    work = np.empty(WORK)
    for line, (start, stop) in enumerate(((0, goal.transmit), (goal.transmit, n))):
        weights = z[n + start : n + stop] / z[n + start : n + stop].sum()
        re, im = fields[line, 0], fields[line, 1]
        uneven_field(z[start:stop], weights, goal.u, work, re, im)
        for g in range(size):
            P[g] *= re[g] ** 2 + im[g] ** 2
    peak, total = highest(P[:-1]) + 1e-300, 0.0
    for g in range(size - 1):
        share[g] = power(P[g] / peak, goal.p) + 1e-100  # keeps slow subnormal numbers away
        total += share[g]
    for g in range(size - 1):
        share[g] /= total
    share[-1] = max(math.log(P[-1] / goal.half + 1e-300), 0.0)
    missed = share[-1] ** 2
    for e in range(1, n):
        missed += max(goal.spacing - (z[e] - z[e - 1]), 0.0) ** 2 if e != goal.transmit else 0.0
    return math.log(peak) + math.log(total) / goal.p + goal.stiffness * missed, fields, share


@kernel
def _slopes(z: Floats, transmit: int, u: Floats, fields: Floats) -> tuple[Floats, Floats]:
    """The derivatives of the log of the pattern's magnitude, and of its phase: (variables, points)."""
    n = z.size // 2
    magnitude, phase = np.empty((z.size, u.size)), np.empty((z.size, u.size))
    for line, (start, stop) in enumerate(((0, transmit), (transmit, n))):
        total, centre = z[n + start : n + stop].sum(), centre_of(z[start:stop])[0]
        scale = total * (fields[line, 0] ** 2 + fields[line, 1] ** 2 + 1e-30)
        re, im = fields[line, 0] / scale, fields[line, 1] / scale
        for e in range(start, stop):
            x, turn = z[e] - centre, 2.0 * math.pi * z[n + e]
            for g in range(u.size):
                c, s = phasor(x * u[g])
                magnitude[n + e, g], phase[n + e, g] = c * re[g] + s * im[g], s * re[g] - c * im[g]
            for g in range(u.size):
                magnitude[e, g] = -turn * u[g] * phase[n + e, g]
                phase[e, g] = turn * u[g] * magnitude[n + e, g]
                magnitude[n + e, g] -= 1.0 / total
    return magnitude, phase


def model(z: Floats, goal: Goal, fields: Floats, share: Floats) -> tuple[Floats, Floats]:
    """The cost's gradient, and a positive stand-in for its Hessian."""
    rows = np.r_[np.flatnonzero(share[:-1] > 1e-4 * share[:-1].max() / goal.p), len(share) - 1]
    magnitude, phase = _slopes(
        z, goal.transmit, goal.u[rows], np.ascontiguousarray(fields[..., rows])
    )
    half, q = 2 * magnitude[:, -1], np.r_[share[rows[:-1]], 0]
    mean, root = magnitude @ q, np.sqrt(2 * q)
    stacked = np.hstack([magnitude * (root * math.sqrt(2 * goal.p - 1)), phase * root])
    gradient, H = 2 * mean, stacked @ stacked.T - np.outer(4 * (goal.p - 1) * q.sum() * mean, mean)
    stiff = 2 * goal.stiffness
    if share[-1] > 0:
        gradient += stiff * share[-1] * half
        H += stiff * np.outer(half, half)
    short = goal.spacing - np.diff(z[: z.size // 2])
    short[goal.transmit - 1] = 0
    if (e := np.flatnonzero(short > 0)).size:
        for a, b, sign in ((e, e + 1, 1), (e + 1, e, -1)):
            gradient[a] += sign * stiff * short[e]
            H[a, a] += stiff
            H[a, b] -= stiff
    return gradient, H


def descend(z: Floats, goal: Goal, low: Floats, high: Floats, steps: int) -> tuple[float, Floats]:
    """The least cost found between the bounds, and where."""
    value, fields, share = cost(z, goal)
    damping = 0.0
    for _ in range(steps):
        gradient, H = model(z, goal, fields, share)
        free = np.flatnonzero(~(((z <= low) & (gradient >= 0)) | ((z >= high) & (gradient <= 0))))
        if not free.size:
            break
        H, before = H.take(free, axis=0).take(free, axis=1), value
        damping = damping or 1e-3 * H.trace() / len(free) + 1e-9
        for _ in range(10):
            _, step, failed = dposv(H + np.diag(np.full(len(free), damping)), gradient[free])
            if not failed:
                tried = z.copy()
                tried[free] = np.clip(z[free] - step, low[free], high[free])
                if (found := cost(tried, goal))[0] < value:
                    (value, fields, share), z, damping = found, tried, damping / 3
                    break
            damping *= 4
        if before - value < 1e-3 / goal.p**2:
            break
    return value, z
