"""What all figures share: type, colours, labels and the drawing of one curve for each size."""

import textwrap
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from analysis._core.curves import Curves, inside
from analysis._core.estimate import Floats, Tracked
from analysis._fit.collapse import Collapse
from analysis._report.summary import SYMBOLS
from analysis._study.study import Study

# One column of a two-column journal page, in inches.
COLUMN = 3.4
STYLE: dict[Any, Any] = {
    "font.family": "STIXGeneral",
    "mathtext.fontset": "stix",
    "text.usetex": False,
    "font.size": 9,
    "axes.titlesize": 8.5,
    "legend.fontsize": 7.5,
    "legend.frameon": False,
    "legend.handletextpad": 0.2,
    "legend.columnspacing": 0.6,
    "legend.labelspacing": 0.25,
    "axes.linewidth": 0.6,
    "axes.formatter.useoffset": False,
    "lines.linewidth": 0.8,
    "lines.markersize": 3.2,
    "lines.markeredgewidth": 0.6,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.top": True,
    "ytick.right": True,
    "figure.constrained_layout.use": True,
    "figure.dpi": 220,
    "savefig.dpi": "figure",
    "pdf.fonttype": 42,
}
X_LABEL = r"$(p - p_c)\,L^{1/\nu}$"
MARKERS = "os^Dv<>ph"


def literal(text: str) -> str:
    """Users' text, kept from being read as mathtext."""
    return text.encode(errors="replace").decode().replace("$", r"\$")


def title(study: Study) -> str:
    source = study.data.source
    if not source:
        return literal(study.data.name)
    settings = ", ".join(f"{key} {value}" for key, value in source.chosen_settings.items())
    engine = f"{source.engine} ({settings})" if settings else source.engine
    return literal(textwrap.fill(f"{engine}, {source.criterion}, {source.boundary}", 50))


def y_label(study: Study, name: str, *, scaled: bool) -> str:
    if study.data.source and not study.data.source.has_trails:
        return literal(study.data.source.meaning.removeprefix("the "))
    label = f"${SYMBOLS[name]}$" if name in SYMBOLS else literal(name)
    collapse = study.shown.collapses[name]
    if scaled and collapse.y_exponent.value:
        powers = {"P_inf": r"\beta/\nu", "chi": r"-\gamma/\nu"} if study.data.native else {}
        label += f"$\\,L^{{{powers.get(name, '-b')}}}$"
    return label + (" less the correction" if scaled and collapse.has_correction else "")


def equation(symbol: str, value: Tracked) -> str:
    return f"${symbol} = {value}$".replace("= -", "= {-}")


def colours(count: int) -> Floats:
    return colormaps["viridis"](np.linspace(0.85, 0, count))


def draw_sizes(
    axes: Axes, curves: Curves, x: Floats, y: Floats, error: Floats, *, sizes: Floats, line: str
) -> None:
    """Points with error bars. A size has the colour and marker of its place in `sizes`."""
    palette = colours(len(sizes))
    for size, span in zip(curves.sizes, curves.spans, strict=True):
        place = int(np.searchsorted(sizes, size))
        colour = palette[place]
        axes.vlines(x[span], (y - error)[span], (y + error)[span], color=colour, linewidth=0.6)
        axes.plot(
            x[span],
            y[span],
            marker=MARKERS[place % len(MARKERS)],
            linestyle=line,
            color=colour,
            markerfacecolor="none",
            label=f"$L = {size:g}$",
        )


def draw_collapse(axes: Axes, study: Study, name: str, collapse: Collapse) -> None:
    """The scaled points. What lies outside the window is shaded, and shown only near it."""
    x, y, error = collapse.adjusted.scaled(*collapse.values)
    shown = np.ones(len(x), dtype=bool)
    if collapse.window:
        low, high = np.clip(collapse.window, x.min(), x.max())
        shown = inside(x, (low - (high - low) / 4, high + (high - low) / 4))
    sizes = study.data.observables[study.data.lead].sizes
    sizes = np.union1d(sizes, study.data.observables[name].sizes)
    curves = collapse.curves.select(shown)
    draw_sizes(axes, curves, x[shown], y[shown], error[shown], sizes=sizes, line="none")
    if collapse.window:
        left, right = axes.get_xlim()
        for start, stop in ((left, collapse.window[0]), (collapse.window[1], right)):
            if start < stop:
                axes.axvspan(start, stop, color="0.93", linewidth=0, zorder=0)
        axes.set_xlim(left, right)
    axes.set_ylabel(y_label(study, name, scaled=True))


def annotate(axes: Axes, lines: list[str]) -> None:
    """Lines of text wherever they hide the fewest points."""
    blanks = [axes.plot([], [], linestyle="none")[0] for _ in lines]
    axes.legend(blanks, lines, handlelength=0, handletextpad=0)
