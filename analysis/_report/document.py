"""The JSON form of an analysis."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from analysis._core.estimate import Tracked
from analysis._fit.collapse import Collapse
from analysis._fit.gaussian_process import HYPERPARAMETERS
from analysis._fit.harada import HaradaSolution
from analysis._study.doubts import Diagnosis
from analysis._study.exponents import Chain
from analysis._study.local import Crossings
from analysis._study.study import Study

Document = dict[str, Any]


def document(study: Study, diagnosis: Diagnosis) -> Document:
    data, source = study.data, study.data.source
    observables: Document = {}
    for method, chain in study.chains.items():
        for name, collapse in chain.collapses.items():
            reliable = (method, name) not in diagnosis.doubtful
            observables.setdefault(name, {})[method] = _fit(collapse) | {"reliable": reliable}
    if data.native and data.resampling not in ("jackknife", "bootstrap"):
        # Every text table has a y, our own included.
        observables["y"] = observables["P"]
    return {
        "observables": observables,
        "warnings": diagnosis.warnings,
        "name": data.name,
        "files": list(data.files),
        "source": source and asdict(source) | {"meaning": f"P is {source.meaning}."},
        "sizes": [_size(size) for size in study.first.lead.curves.sizes],
        "resampling": data.resampling,
        "options": asdict(study.options) | {"window": _window(study.options.window)},
        "derived": {method: _numbers(chain.derived) for method, chain in study.chains.items()},
        "checks": {method: _numbers(chain.checks) for method, chain in study.chains.items()},
        "crossings": _crossings(study.crossings),
        "drift": {
            method: [_step(each) for each in (chain, *study.drift[method])]
            for method, chain in study.chains.items()
        },
        "unknown_as_found": {method: _brief(chain.lead) for method, chain in study.upper.items()},
    }


def failure(files: list[str], message: str) -> Document:
    return {"observables": {}, "warnings": [message], "files": files, "error": message}


def combined(documents: list[Document]) -> Document:
    """The one document itself, or a list of several with their warnings gathered."""
    if len(documents) == 1:
        return documents[0]
    warnings = [
        warning if "error" in each else f"{each['name']}: {warning}"
        for each in documents
        for warning in each["warnings"]
    ]
    return {"data_sets": documents, "warnings": warnings}


def _size(size: float) -> float:
    return int(size) if float(size).is_integer() else float(size)


def _window(window: tuple[float, float] | None) -> list[float | None] | None:
    return window and [float(end) if np.isfinite(end) else None for end in window]


def _numbers(quantities: Mapping[str, Tracked | None]) -> Document:
    return {name: each and asdict(each.estimate()) for name, each in quantities.items()}


def _brief(collapse: Collapse) -> Document:
    return _numbers(collapse.parameters) | {"S": collapse.quality}


def _fit(collapse: Collapse) -> Document:
    entry = _brief(collapse) | {
        "fitted": collapse.fitted,
        "points": collapse.scored,
        "window": _window(collapse.window),
    }
    if isinstance(solution := collapse.solution, HaradaSolution):
        kernel = np.exp(solution.parameters(collapse.index)[3:]).tolist()
        correction = collapse.correction
        entry |= {
            "points": len(solution.rows[collapse.index]),
            "log_likelihood": collapse.log_likelihood,
            "kernel": dict(zip(HYPERPARAMETERS, kernel, strict=False)),
            "corrections": correction
            and {
                "included": collapse.has_correction,
                "significant": correction.significant,
                "p_value": correction.p_value,
                "log_likelihood_gain": correction.gain,
                "omega": asdict(correction.omega),
                "with": _numbers(correction.corrected.parameters),
                "without": _numbers(correction.plain.parameters),
            },
        }
    return entry


def _crossings(crossings: Crossings) -> Document:
    pairs = [
        {"sizes": [_size(pair.small), _size(pair.large)]} | _numbers({"p": pair.p, "y": pair.y})
        for pair in crossings.pairs
    ]
    drift = _numbers({"limit": crossings.limit, "amplitude": crossings.amplitude})
    return {"pairs": pairs, "omega": crossings.omega} | drift


def _step(chain: Chain) -> Document:
    return {
        "min_size": _size(chain.lead.curves.sizes[0]),
        "observables": {name: _brief(collapse) for name, collapse in chain.collapses.items()},
        "derived": _numbers(chain.derived),
    }
