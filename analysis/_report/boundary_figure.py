"""The phase diagram: p_c against T."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis._report import style
from analysis._report.content import marked
from analysis._study.boundary import LITERATURE_NISHIMORI, Boundary, nishimori_temperature


def phase_diagram(boundary: Boundary) -> Figure:
    """With trails, whose threshold lies far off, a second panel shows the boundary close up."""
    count = 2 if boundary.trails else 1
    figure = style.PaperFigure(figsize=(style.COLUMN * count, 3.1))
    panels = list(figure.subplots(1, count, squeeze=False).flat)
    for axes in panels:
        _draw(axes, boundary, with_trails=axes is not panels[-1])
    panels[0].legend(loc="center" if boundary.trails else "best")
    if boundary.trails:
        style.label_panels(panels)
    return figure


def _draw(axes: Axes, boundary: Boundary, *, with_trails: bool) -> None:
    reference = boundary.nishimori.p_c if boundary.nishimori else LITERATURE_NISHIMORI
    label = "vertical boundary" + ("" if boundary.nishimori else " (literature)")
    top = nishimori_temperature(reference.value)
    axes.plot([reference.value] * 2, [0, top], ":", color="0.3", label=label)
    edges = reference.value - reference.error, reference.value + reference.error
    axes.fill_betweenx([0, top], *edges, color="0.88", linewidth=0)
    named = set()
    for point in boundary.points:
        kind, marker, colour = "finite $T$", "o", "C0"
        if point.on_nishimori_line:
            kind, marker, colour = "Nishimori point", "D", "C3"
        elif not point.temperature:
            kind, marker, colour = "ground state", "s", "C2"
        place = point.p_c.value, point.temperature or 0
        label = "" if kind in named else kind
        named.add(kind)
        axes.errorbar(*place, xerr=point.p_c.error, fmt=marker, color=colour, mfc="w", label=label)
        if not point.reliable:
            axes.annotate("?", place, (3, 3), textcoords="offset points")
    if with_trails and (trails := boundary.trails):
        label = f"trails span, {marked(trails.p_c, reliable=trails.reliable)}"
        axes.axvline(trails.p_c.value, color="C1", linestyle="--", label=label)
    limits = axes.get_xlim()
    grid = np.linspace(*limits, 100).clip(1e-4, 0.499)
    axes.plot(grid, list(map(nishimori_temperature, grid)), color="0.3", label="Nishimori line")
    hottest = max(top, *(point.temperature or 0 for point in boundary.points))
    axes.set(xlim=limits, ylim=(-0.04 * hottest, 1.12 * hottest), xlabel="$p$", ylabel="$T/J$")
    axes.locator_params(axis="x", nbins=5)
