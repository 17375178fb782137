"""The paper's figures, for one data set or two side by side, and the writing of all figures."""

import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from analysis._core.activity import Activity
from analysis._report import fit_figures, style
from analysis._study.study import Study


def write_figures(studies: Sequence[Study], folder: Path, activity: Activity) -> None:
    with rc_context(style.STYLE), warnings.catch_warnings():
        # A name in a script that the font lacks should not bury the summary.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        for name, figure in _figures(studies):
            activity.begin(f"drawing {name}")
            _freeze_layout(figure)
            figure.savefig(folder / f"{name}.png")
            figure.savefig(folder / f"{name}.pdf", metadata={"CreationDate": None})


def _freeze_layout(figure: Figure) -> None:
    """Lay the figure out once. Otherwise saving draws it twice for each format."""
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    with rc_context({"figure.constrained_layout.use": False, "figure.autolayout": False}):
        figure.set_layout_engine(None)


def _figures(studies: Sequence[Study]) -> Iterator[tuple[str, Figure]]:
    for shown in [[study] for study in studies] + ([list(studies)] if len(studies) == 2 else []):
        stem = "_vs_".join(study.data.name for study in shown)
        for name in shown[0].shown.collapses:
            if name in shown[-1].shown.collapses:
                yield f"{stem}_{name}", raw_above_collapse(shown, name)
        if all(study.shown.dimension for study in shown):
            yield f"{stem}_d_f", fractal_dimension(shown)
    for study in studies:
        if {"p_c", "nu"} <= set(study.shown.lead.fitted):
            yield f"{study.data.name}_landscape", fit_figures.landscape(study)
        if "harada" in study.chains:
            yield f"{study.data.name}_band", fit_figures.band(study)
        if study.crossings.pairs:
            yield f"{study.data.name}_crossings", fit_figures.crossings(study)


def raw_above_collapse(studies: Sequence[Study], name: str) -> Figure:
    figure = Figure(figsize=(style.COLUMN * len(studies), 5.2))
    grid = figure.subplots(2, len(studies), squeeze=False)
    for study, (raw, scaled) in zip(studies, grid.T, strict=True):
        _draw_raw(raw, study, name)
        collapse = study.shown.collapses[name]
        style.draw_collapse(scaled, study, name, collapse)
        scaled.set_xlabel(style.X_LABEL)
        style.annotate(scaled, [*_results(study, name), f"$S = {collapse.quality:.2f}$"])
    return figure


def _results(study: Study, name: str) -> list[str]:
    chain = study.shown
    if study.data.native and name == "P_inf":
        return [style.equation(r"\beta/\nu", chain.derived["beta_over_nu"])]
    if study.data.native and name == "chi":
        return [style.equation(r"\gamma/\nu", chain.derived["gamma_over_nu"])]
    values = chain.collapses[name].parameters.values()
    pairs = zip(("p_c", r"\nu", "b"), values, strict=True)
    return [style.equation(symbol, value) for symbol, value in pairs if value.value or value.error]


def _draw_raw(axes: Axes, study: Study, name: str) -> None:
    data = study.data
    curves = data.observables[name]
    sizes = np.union1d(data.observables[data.lead].sizes, curves.sizes)
    style.draw_sizes(axes, curves, curves.p, curves.y, curves.error, sizes=sizes, line="-")
    if name == "P" and data.upper is not None:
        for span, colour in zip(curves.spans, style.colours(len(sizes)), strict=True):
            label = r"up to $1 - \mathrm{absent}/n$" if span.stop == len(curves) else None
            bracket = curves.p[span], curves.y[span], data.upper[span]
            axes.fill_between(*bracket, color=colour, alpha=0.25, linewidth=0, label=label)
    p_c = study.shown.lead.p_c.value
    if curves.p.min() < p_c < curves.p.max():
        axes.axvline(p_c, color="0.6", linewidth=0.6, linestyle=":", zorder=0)
    axes.set(xlabel="$p$", ylabel=style.y_label(study, name, scaled=False))
    axes.set_title(style.title(study))
    axes.locator_params(axis="x", nbins=7)
    axes.legend(ncols=1 + len(sizes) // 10)


def fractal_dimension(studies: Sequence[Study]) -> Figure:
    figure = Figure(figsize=(style.COLUMN, 2.8))
    axes = figure.subplots()
    sizes = []
    for study, marker, dashes, colour in zip(
        studies, "os", ("-", "--"), ("C0", "C3"), strict=False
    ):
        line = study.shown.dimension
        assert line is not None
        sizes += line.sizes.tolist()
        lengths, errors = np.array([(each.value, each.error) for each in line.lengths]).T
        axes.errorbar(line.sizes, lengths, errors, fmt=marker, color=colour, markerfacecolor="none")
        fitted = np.exp(line.log_amplitude.value) * line.sizes**line.d_f.value
        label = f"{style.title(study)}: {style.equation('d_f', line.d_f)}"
        axes.plot(line.sizes, fitted, dashes, color=colour, label=label)
    axes.set(xscale="log", yscale="log", xlabel="$L$", ylabel=r"$\langle l \rangle$ at $p_c$")
    ticks, room = [min(sizes)], (max(sizes) / min(sizes)) ** 0.08
    for size in sorted(sizes):
        if size > ticks[-1] * room:
            ticks.append(size)
    axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.xaxis.set_minor_locator(NullLocator())
    low, high = axes.get_ylim()
    high *= (high / low) ** 0.2
    axes.set_ylim(low, high)
    if high < 30 * low:
        steps = (1, 1.5, 2, 3, 5, 7) if high > 3 * low else (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8)
        levels = [v for v in np.outer(10.0 ** np.arange(-2, 9), steps).flat if low <= v <= high]
        axes.set_yticks(levels, [f"{level:g}" for level in levels])
        axes.yaxis.set_minor_locator(NullLocator())
    axes.legend(loc="upper left")
    return figure
