"""A flight as five panels, and as an animation."""

from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from PIL import Image

from beamfront.flocking import vehicle
from beamfront.flocking.controller import CLEARANCE
from beamfront.flocking.flight import Flight
from beamfront.report import plots
from beamfront.report.style import SERIES

_TIME_PANELS = {
    "b": (vehicle.SPEED, "Airspeed (m/s)"),
    "c": (vehicle.YAW, "Yaw (rad)"),
    "d": (vehicle.ALTITUDE, "Altitude (m)"),
    "e": (vehicle.CLIMB, "Altitude rate (m/s)"),
}


def _colour(uav: int) -> str:
    return SERIES[uav % len(SERIES)]


def plan(ax: Any, flight: Flight, paths: bool = True) -> None:
    """The view from above: obstacles with their safety distance, and the UAVs every 10 s."""
    for k, (x, y, radius) in enumerate(flight.scene.obstacles, 1):
        ax.add_patch(Circle((x, y), radius, color="#777777"))
        ax.add_patch(Circle((x, y), radius + CLEARANCE, fill=False, color="#777777", linestyle=":"))
        ax.annotate(str(k), (x + radius + CLEARANCE, y), xytext=(2, -3), textcoords="offset points")
    for i, path in enumerate(flight.track.transpose(1, 2, 0)):
        label = f"UAV {i + 1}" if i < len(SERIES) else None
        look = {"color": _colour(i), "linewidth": 0.8, "label": label, "visible": paths}
        ax.plot(*path[:2], ">-", markevery=200, **look)
    ax.set(xlabel="x (m)", ylabel="y (m)", aspect="equal")


def five_panels(flight: Flight) -> Figure:
    """The plan, and speed, yaw, altitude and its rate against time."""
    figure = Figure(figsize=(10.5, 6), layout="constrained")
    axes = figure.subplot_mosaic("aaaa;bcde", height_ratios=(1.7, 1))
    plan(axes["a"], flight)
    for key, (column, label) in _TIME_PANELS.items():
        for i, values in enumerate(flight.track[..., column].T):
            axes[key].plot(flight.times, values, color=_colour(i), linewidth=0.8)
        axes[key].set(xlabel="Time (s)", ylabel=label)
    for key, ax in axes.items():
        ax.set_title(f"({key})", loc="left")
    plots.legend(figure)
    return figure


def frames(flight: Flight, count: int = 70) -> list[Image.Image]:
    """The plan at evenly spaced times."""
    figure = Figure(figsize=(7.5, 3.6), dpi=90, layout="constrained")
    canvas, ax = FigureCanvasAgg(figure), figure.add_subplot()
    plan(ax, flight, paths=False)
    clock = ax.text(0.01, 0.93, "", transform=ax.transAxes)
    canvas.draw()
    background, pictures = canvas.copy_from_bbox(figure.bbox), []
    for step in np.linspace(0, len(flight.track) - 1, count).astype(int):
        canvas.restore_region(background)
        clock.set_text(f"{flight.times[step]:.0f} s")
        for i, line in enumerate(ax.lines):
            line.set(data=flight.track[: step + 1, i, :2].T, markevery=[step], visible=True)
        for artist in (*ax.lines, clock):
            ax.draw_artist(artist)
        pictures.append(Image.fromarray(np.array(canvas.buffer_rgba())).convert("RGB"))
    return pictures
