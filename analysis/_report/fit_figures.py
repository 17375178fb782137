"""Figures that show how well founded the leading observable's fit is."""

import numpy as np
from matplotlib.figure import Figure

from analysis._fit.harada import HaradaSolution
from analysis._fit.problem import INVERSE_NU_LIMITS
from analysis._fit.quality import quality
from analysis._report import style
from analysis._study.local import offset
from analysis._study.study import Study

_GRID = 25
_REACH_IN_SIGMAS = 8


def landscape(study: Study) -> Figure:
    """S around the fit, with each method's estimate."""
    lead = study.shown.lead
    reach = np.linspace(-_REACH_IN_SIGMAS, _REACH_IN_SIGMAS, _GRID)
    p_c = lead.p_c.value + reach * min(lead.p_c.error, np.ptp(lead.curves.p) / 16)
    inverse_nu = lead.inverse_nu.value + reach * min(
        lead.inverse_nu.error, (lead.inverse_nu.value - INVERSE_NU_LIMITS[0] / 2) / 12
    )
    y_exponent = lead.y_exponent.value
    scores = np.ma.masked_invalid(
        [
            [quality(lead.adjusted, across, up, y_exponent, lead.window)[0] for across in p_c]
            for up in inverse_nu
        ]
    )
    figure = Figure(figsize=(style.COLUMN, 2.9))
    axes = figure.subplots()
    ceiling = min(scores.max(), 3 * scores.min() + 1)
    mesh = axes.pcolormesh(
        p_c,
        1 / inverse_nu,
        scores,
        cmap="Blues_r",
        vmax=ceiling,
        shading="nearest",
        rasterized=True,
    )
    figure.colorbar(mesh, label="$S$", extend="max")
    axes.set(xlim=p_c[[0, -1]], ylim=1 / inverse_nu[[-1, 0]])
    for (method, chain), marker, colour in zip(
        study.chains.items(), "os", ("C1", "w"), strict=False
    ):
        across, up = chain.lead.p_c, chain.lead.parameters["nu"]
        axes.errorbar(
            across.value,
            up.value,
            up.error,
            across.error,
            marker,
            color=colour,
            label=method.title(),
        )
    axes.set(xlabel="$p_c$", ylabel=r"$\nu$")
    axes.set_title(style.title(study))
    axes.locator_params(axis="x", nbins=4)
    axes.legend(loc="upper right", frameon=True, facecolor="0.75", edgecolor="none", framealpha=1)
    return figure


def band(study: Study) -> Figure:
    """The Gaussian process's scaling function and its 2σ band, above the points' residuals."""
    collapse = study.chains["harada"].lead
    solution = collapse.solution
    assert isinstance(solution, HaradaSolution)
    process, parameters = solution.posterior.processes[0], solution.parameters(0)
    fitted = collapse.adjusted.select(solution.rows[0])
    x, y, error = fitted.scaled(*collapse.values)
    grid = np.linspace(x.min(), x.max(), 300)
    mean, deviation = process.predict(parameters, grid)

    figure = Figure(figsize=(style.COLUMN, 4.0))
    above, below = figure.subplots(2, sharex=True, height_ratios=(2, 1))
    style.draw_collapse(above, study, study.data.lead, collapse)
    above.plot(grid, mean, color="C3", linewidth=0.6, label="Gaussian process")
    shade = {"color": "C3", "alpha": 0.25, "linewidth": 0}
    above.fill_between(grid, mean - 2 * deviation, mean + 2 * deviation, label="±2σ", **shade)
    above.set_title(style.title(study))
    above.legend(ncols=1 + len(fitted.sizes) // 10)
    residuals = y - process.predict(parameters, x)[0]
    sizes = study.data.observables[study.data.lead].sizes
    style.draw_sizes(below, fitted, x, residuals, error, sizes=sizes, line="none")
    below.fill_between(grid, -2 * deviation, 2 * deviation, **shade)
    below.set(xlabel=style.X_LABEL, ylabel="residual")
    return figure


def crossings(study: Study) -> Figure:
    """Where pairs of sizes cross, against the shift that a correction L^−ω would give them."""
    found, lead = study.crossings, study.first.lead
    x = np.array([offset(pair, lead.inverse_nu.value, found.omega) for pair in found.pairs])
    figure = Figure(figsize=(style.COLUMN, 2.8))
    axes = figure.subplots()
    smalls = sorted({pair.small for pair in found.pairs})
    for place, (small, colour) in enumerate(zip(smalls, style.colours(len(smalls)), strict=True)):
        at, p, error = np.array(
            [
                (across, pair.p.value, pair.p.error)
                for across, pair in zip(x, found.pairs, strict=True)
                if pair.small == small
            ]
        ).T
        marker = style.MARKERS[place % len(style.MARKERS)]
        axes.errorbar(
            at, p, error, fmt=marker, color=colour, mfc="none", label=f"$L_1 = {small:g}$"
        )
    ends = np.array([0, 1.08 * x.max()])
    if found.limit and found.amplitude:
        line = found.limit.value + found.amplitude.value * ends
        axes.plot(ends, line, "k--", label=f"limit ${found.limit}$")
    p_c = lead.p_c
    axes.axhspan(p_c.value - p_c.error, p_c.value + p_c.error, color="0.88", label="fitted $p_c$")
    power = f"-{found.omega:g}"
    axes.set(
        xlim=ends,
        xlabel=rf"$(L_1^{{{power}}} - L_2^{{{power}}})\,/\,(L_2^{{1/\nu}} - L_1^{{1/\nu}})$",
        ylabel="$p$ where $L_1$ and $L_2$ cross",
    )
    axes.locator_params(axis="x", nbins=5)
    axes.set_title(style.title(study))
    low, high = axes.get_ylim()
    axes.set_ylim(top=high + (high - low) * (0.15 + 0.04 * len(smalls)))
    axes.legend(ncols=3, loc="upper left")
    return figure
