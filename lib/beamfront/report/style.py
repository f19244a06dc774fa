"""The look of every figure: one name, colour and marker per algorithm."""

from typing import Any

import matplotlib as mpl
from matplotlib import rcsetup

# From the colour-blind safe palettes of Okabe and Ito and of Tol. Algorithms that meet in a
# paper's figures differ in marker as well.
_ALGORITHMS = {
    "imocs": ("IMOCS", "#D55E00", "o"),
    "mocs": ("MOCS", "#56B4E9", "s"),
    "nsga2": ("NSGA-II", "#0072B2", "^"),
    "spea2": ("SPEA2", "#009E73", "D"),
    "mpio": ("MPIO", "#CC79A7", "v"),
    "moiaoa": ("MOIAOA", "#882255", "o"),
    "moead-de": ("MOEA/D-DE", "#44AA99", "s"),
    "mpsod": ("MPSO/D", "#DDAA33", "v"),
    "vaea": ("VaEA", "#77AADD", "^"),
    "moead-iwo": ("MOEA/D-IWO", "#AA4499", "o"),
    "mmoa": ("MMOA", "#CC3311", "o"),
    "moead": ("MOEA/D", "#117733", "s"),
    "nswoa": ("NSWOA", "#88CCEE", "D"),
    "mogwo": ("MOGWO", "#E69F00", "X"),
    "nsmfo": ("NSMFO", "#EE99AA", "P"),
    "iwoa": ("IWOA", "#EE7733", "o"),
    "woa": ("WOA", "#004488", "s"),
    "pso": ("PSO", "#33BBEE", "^"),
    "gsa": ("GSA", "#009988", "D"),
    "de": ("DE", "#EE3377", "v"),
    "fep": ("FEP", "#999933", "P"),
    "ssa": ("Salp swarm", "#994455", "X"),
    "aoa": ("AOA", "#6699CC", "<"),
    "moa": ("MOA", "#997700", ">"),
    "cmaes": ("CMA-ES", "#332288", "p"),
    "lshade": ("L-SHADE", "#228833", "h"),
    "nsga3": ("NSGA-III", "#4477AA", "<"),
    "smsemoa": ("SMS-EMOA", "#222255", "p"),
    "auto": ("auto", "#000000", "*"),
    "direct": ("Direct method", "#5D3A9B", "*"),
    **{name: (name.upper(), "#444444", ".") for name in ("ga", "dpso", "cde")},  # only quoted
    "random": ("Random search", "#888888", "x"),
}
# A colour, a marker and a table's sign. Of the outcomes, blue is settled and orange is not.
VERDICTS = {
    "matches": ("#BBBBBB", "s", "="),
    "better": ("#0072B2", "^", "▲"),
    "worse": ("#E69F00", "v", "▼"),
    "impossible": ("#000000", "X", "✗"),
    "quoted": ("#CC79A7", "o", "q"),
}
OUTCOMES = {
    "reproduced": ("#004488", "s", "="),
    "explained": ("#56B4E9", "D", "≡"),
    "near": ("#BBDDEE", "o", "≈"),
    "misprint": ("#000000", "X", "✗"),
    "inconclusive": ("#F0E442", "v", "?"),
    "open": ("#D55E00", "^", "○"),
    "quoted": ("#BBBBBB", "P", "q"),
}
SERIES = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")


def _entry(algorithm: str) -> tuple[str, str, str]:
    """A label is an algorithm's name, and may go on to name a variant after a space."""
    name, space, variant = algorithm.partition(" ")
    title, colour, marker = _ALGORITHMS.get(name, (name, "#444444", "."))
    return title + space + variant, colour, marker


def title(algorithm: str) -> str:
    """The name that its paper prints."""
    return _entry(algorithm)[0]


def colour(algorithm: str) -> str:
    """Its colour in every figure."""
    return _entry(algorithm)[1]


def look(algorithm: str) -> dict[str, Any]:
    """Keywords for matplotlib's `plot` and `scatter`."""
    return dict(zip(("label", "color", "marker"), _entry(algorithm), strict=True))


def judged(rows: Any) -> tuple[str, dict[str, tuple[str, str, str]]]:
    """The column that judges some ledger rows, and the look of each of its values."""
    return ("outcome", OUTCOMES) if "outcome" in rows else ("verdict", VERDICTS)


def use() -> None:
    """Set matplotlib's defaults to ours."""
    mpl.rcParams.update(
        {
            "figure.constrained_layout.use": True,
            "font.size": 9,
            "axes.titlesize": 10,
            "axes.spines.top": False,
            "axes.spines.right": False,
            "axes.grid": True,
            "axes.axisbelow": True,
            "axes.prop_cycle": rcsetup.cycler(color=SERIES),
            "grid.color": "#E8E8E8",
            "legend.frameon": False,
            "lines.linewidth": 1.2,
            "lines.markersize": 4,
        }
    )
