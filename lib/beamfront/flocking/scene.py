"""Where the UAVs start and what is in their way. Lengths are in metres."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from beamfront.core import checks

MOST_UAVS, MOST_OBSTACLES, LONGEST = 50, 500, 3600.0


@dataclass(frozen=True)
class Scene:
    """The flock starts at 10 m/s along x. Obstacles are endless cylinders.

    starts:    a row of (x, y, altitude) per UAV.
    obstacles: a row of (x, y, radius) per obstacle.
    duration:  of the flight, in seconds.
    altitude:  the one that all should reach.
    """

    starts: Any
    obstacles: Any = ()
    duration: float = 42.0
    altitude: float = 50.0

    def __post_init__(self) -> None:
        starts = checks.matrix("starts (x, y, altitude)", self.starts, 3)
        obstacles = checks.matrix("obstacles (x, y, radius)", self.obstacles, 3)
        checks.whole("The number of UAVs", len(starts), 1, MOST_UAVS)
        checks.whole("The number of obstacles", len(obstacles), 0, MOST_OBSTACLES)
        checks.number("duration", self.duration, 0.5, LONGEST)
        checks.number("altitude", self.altitude)
        for k, (x, y, radius) in enumerate(obstacles, 1):
            checks.positive(f"The radius of obstacle {k}", radius)
            for i in np.flatnonzero(np.hypot(*(starts[:, :2] - (x, y)).T) <= radius):
                raise ValueError(
                    f"UAV {i + 1} starts at ({starts[i, 0]:g}, {starts[i, 1]:g}), inside obstacle "
                    f"{k}, which is at ({x:g}, {y:g}) with radius {radius:g}"
                )
        apart = np.linalg.norm(starts[:, None, :2] - starts[:, :2], axis=2)
        for i, j in np.argwhere(np.triu(apart < 1e-3, 1)):
            raise ValueError(
                f"UAVs {i + 1} and {j + 1} both start at ({starts[i, 0]:g}, {starts[i, 1]:g}). "
                "Separation is horizontal, so different altitudes do not keep them apart."
            )
        object.__setattr__(self, "starts", tuple(map(tuple, starts.tolist())))
        object.__setattr__(self, "obstacles", tuple(map(tuple, obstacles.tolist())))
