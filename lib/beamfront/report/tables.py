"""Ledger rows laid out like the paper's own tables."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from beamfront.report import style
from beamfront.report.output import show


def beside(
    rows: pd.DataFrame,
    index: Sequence[str] = ("problem", "statistic"),
    columns: str = "algorithm",
    form: str = ".3g",
) -> None:
    """Show each printed number beside ours, marked with its outcome or, if it has none, its verdict."""
    judged, looks = style.judged(rows)
    marks = {name: sign for name, (_, _, sign) in looks.items()}
    values = rows.get("reading_value", pd.Series(float("nan"), rows.index))

    def cell(row: Any, read: float) -> str:
        ours = format(row.reproduced, form) if row.runs else "not run"
        under = f" [{read:{form}}]" if pd.notna(read) else ""
        return f"{row.published} → {ours}{under} {marks[getattr(row, judged)]}"

    cells = list(map(cell, rows.itertuples(), values))
    table = rows.assign(cell=cells).pivot_table(
        "cell", list(index), columns, aggfunc="first", fill_value="", sort=False
    )
    key = ", ".join(f"{mark} {name}" for name, mark in marks.items() if name in set(rows[judged]))
    reading = " [ours under the column's reading]" * bool(values.notna().any())
    named = list(rows.table.unique())
    print(f"Table{'s' * (len(named) > 1)} {', '.join(named)}: printed → ours{reading}; {key}.")
    show(
        table.rename_axis(index=[None] * len(index), columns=None),
        anchors=[f"table-{n}" for n in named],
    )
