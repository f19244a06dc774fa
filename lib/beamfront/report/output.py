"""Tables and figures as a notebook shows them: whole, and the same on every run."""

import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from IPython.display import display
from matplotlib.figure import Figure
from PIL import Image

from beamfront.report import style

DPI = 110


def _text(value: Any, form: str) -> str:
    if isinstance(value, float):
        text = "" if value != value else format(value, form)
        return text.lstrip("-") if text and float(text) == 0 else text  # the sign of 0 is chance
    return str(value)


def show(table: pd.DataFrame, form: str = ".3g", anchors: Sequence[str] = ()) -> None:
    """Display every row and column, so that nbval compares them all. Algorithms get their titles.

    `anchors` are names by which the report can link to it.
    """

    def titled(label: Any) -> str:
        return style.title(str(label))

    text = table.astype(object).map(_text, form=form).rename(index=titled, columns=titled)
    index = not isinstance(table.index, pd.RangeIndex)
    with pd.option_context("display.max_colwidth", None):
        html = text.to_html(index=index, border=0).replace("\n", "").replace("  ", "")
        bundle = {"text/plain": text.to_string(index=index), "text/html": html}
    display(bundle, metadata={"anchors": list(anchors)}, raw=True)


def draw(
    figure: Figure, caption: str, path: Path | None = None, anchors: Sequence[str] = ()
) -> None:
    """Display a figure under its caption, and save it if a path is given."""
    figure.suptitle(caption, fontsize=11)
    drawn, small = io.BytesIO(), io.BytesIO()
    figure.savefig(drawn, format="png", dpi=DPI)
    picture = Image.open(drawn).convert("RGB")
    picture.quantize(256, Image.Quantize.MAXCOVERAGE).save(small, format="png")
    if path is not None:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(small.getvalue())
    show_picture(small.getvalue(), caption, anchors)


def save_film(frames: list[Image.Image], target: Path | io.BytesIO, form: str = "gif") -> None:
    """Write frames as an endless animation, ten a second."""
    palette = frames[-1].quantize(64, Image.Quantize.MAXCOVERAGE)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    first.save(target, form, save_all=True, append_images=rest, duration=100, loop=0)


def play(frames: list[Image.Image], caption: str) -> None:
    """Display an animation."""
    save_film(frames, shown := io.BytesIO(), "png")
    show_picture(shown.getvalue(), caption)


def show_picture(png: bytes, caption: str, anchors: Sequence[str] = ()) -> None:
    """Display a PNG, with the caption as its text."""
    bundle = {"image/png": png, "text/plain": caption}
    display(bundle, metadata={"image/png": {"alt": caption}, "anchors": list(anchors)}, raw=True)


def say(markdown: str) -> None:
    """Display prose that holds computed numbers. Its plain twin lets nbval compare them."""
    display({"text/markdown": markdown, "text/plain": markdown}, raw=True)
