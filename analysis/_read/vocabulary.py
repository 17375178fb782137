"""What the name of a column says about its contents."""

import re
from enum import Enum, auto
from functools import lru_cache


class Meaning(Enum):
    # Three kinds of size, from the surest to the least sure.
    LENGTH = auto()
    WIDTH = auto()
    SITES = auto()
    CONTROL = auto()
    RATE = auto()
    OBSERVABLE = auto()
    TRIALS = auto()
    FAILURES = auto()
    SUCCESSES = auto()
    DISCARDS = auto()
    # The name of a model or a method: each of its values is a data set.
    CATEGORY = auto()
    # What tells repeated runs apart.
    REPLICATE = auto()
    BOOKKEEPING = auto()
    # The kinds of uncertainty, from the most direct to the least.
    ERROR = auto()
    DEVIATION = auto()
    VARIANCE = auto()
    HALF_WIDTH = auto()
    LOW = auto()
    HIGH = auto()
    UNKNOWN = auto()


SIZES = (Meaning.LENGTH, Meaning.WIDTH, Meaning.SITES)
UNCERTAINTIES = (
    Meaning.ERROR,
    Meaning.DEVIATION,
    Meaning.VARIANCE,
    Meaning.HALF_WIDTH,
    Meaning.LOW,
    Meaning.HIGH,
)

_COUNT = r"(?:(?:n|nb|no|num|number|total|tot)_?(?:of_)?)?(?:{})(?:_?(?:count|total|done|used))?"
_FAILURE = r"(?:(?:logical|log|word|block|frame|bit|decoding)_?)?(?:err(?:or)?|fail(?:ure|ed)?)"
# Each is matched with the whole name, as lower-case words joined by _. The first match counts.
_WHOLE_NAMES = {
    Meaning.LENGTH: r"l|l_?[xyz]|(?:system|sys|lattice|linear|box|chain|grid)?_?"
    r"(?:size|length|side)s?(?:_l)?|(?:code_?)?dist(?:ance)?(?:_d)?",
    Meaning.WIDTH: r"d|m|d_[xz]|n_?[xy]|(?:strip_)?width",
    Meaning.SITES: r"n|(?:size|system_size)_n|vol(?:ume)?|"
    + _COUNT.format("sites|spins|qubits|nodes|particles|vertices|atoms"),
    Meaning.CONTROL: r"[pktxhgjwuq]|beta|β|rho|ρ|mu|μ|lambda|gamma|alpha|"
    r"eps(?:ilon)?|eta|phi|kappa|"
    r"temp(?:erature)?(?:_[tk])?|k_?b?_?t|[1t]_[tj]|inv(?:erse)?_?t(?:emp(?:erature)?)?|"
    r"coupling(?:_[kj])?|field|density|control|param(?:eter)?|per|"
    r"(?:noise|disorder)(?:_\w+)?|phys(?:ical)?_\w+|p_?(?:phys|occ|bond|site|meas|dep)[a-z]*|"
    r"(?:occupation|bond|site|measurement)(?:_(?:prob(?:ability)?|rate|p))?",
    Meaning.TRIALS: _COUNT.format(
        "shots|trials|samples|runs|reali[sz]ations|attempts|tries|instances|configs|"
        "configurations|experiments|repetitions|reps|measurements|simulations|sims|total"
    )
    + r"|(?:n|num)_?(?:s|samp|sample|shot|trial|run|real|conf|meas|tot)|"
    r"(?:sample|shot|trial|run)_?(?:size|count)",
    Meaning.DISCARDS: _COUNT.format("discards|discarded"),
    Meaning.FAILURES: _COUNT.format(f"{_FAILURE}s|fail(?:ure|ed)?|losses")
    + rf"|(?:n|num)_?{_FAILURE}|{_FAILURE}_?count",
    Meaning.SUCCESSES: _COUNT.format("success(?:es)?|hits|events|found|wins|spanned|percolated"),
    Meaning.RATE: r"(?:\w+_)?(?:rate|prob|probability|frac|fraction|freq|frequency)|[lwbf]er|"
    r"logical_?(?:err(?:or)?|fail(?:ure)?)|accuracy|"
    r"(?:p|prob)_?(?:l|log|logical|fail|failure|succ|success|span|spanning|wrap|perc|cross)",
    Meaning.OBSERVABLE: r"y|value|mean|avg|average|binder\w*|u_?[24l]?|chi\w*|χ|susc\w*|"
    r"mag\w*|(?:abs_)?m_?(?:abs|\d)?|e|energy|c_?v?|(?:specific_)?heat\w*|xi\w*|ξ\w*|"
    r"entropy|order_?param\w*|p_?inf|cumulant|stiffness|conductance",
    Meaning.CATEGORY: r"(?:\w+_)?(?:decoder|model|method|algorithm|basis|observable|quantity|"
    r"boundary|geometry|type)|code|lattice|bc|engine|variable",
    Meaning.REPLICATE: r"(?:\w+_)?seeds?|"
    r"(?:run|rep|repeat|replica|replicate|trial|sample|reali[sz]ation|batch|job)(?:_(?:id|no))?",
    Meaning.BOOKKEEPING: r"(?:\w+_)?(?:id|index|idx|time|seconds|secs?|date|timestamp|"
    r"sweeps|steps|iterations|host|node|file|path|notes?|comments?|status)(?:_s)?|"
    r"row|runtime|walltime|elapsed|n?sweeps|n?steps|mcs|unnamed_\d+",
}
# Each is matched with any one word of the name.
_MARKS = {
    Meaning.LOW: r"(?:ci\d*)?(?:lo|low|lower|lb|lcl|lwr)\d*|minus|down",
    Meaning.HIGH: r"(?:ci\d*)?(?:hi|high|upper|ub|ucl|upr)\d*|plus|up",
    Meaning.HALF_WIDTH: r"ci\d*|conf\d*|confidence|interval|halfwidth|hw|moe|margin",
    Meaning.VARIANCE: r"var|variance|sigma2|σ2|squared|sq",
    Meaning.ERROR: r"\w*err|errs|errors?|std?error|errorbars?|errbar|se|sem|unc|uncert\w*|"
    r"dy|pm|fehler|erreur|jackknife|误差",
    Meaning.DEVIATION: r"std|stdev|stddev|sd|dev|deviation|\d?sigma|sig|σ",
}
_MARK = re.compile("|".join(_MARKS.values()))
# With @ for the name of the value.
_PREFIX = re.compile(r"(?:d|δ|delta|e|s|sig|sigma|σ)[_ ]?\(?@\)?|@_e")
_QUALIFIER = re.compile(
    r"\d+|of|the|in|on|standard|stat|statistical|sys|syst|bars?|bound|width|mean|avg|rel|"
    r"relative|percent|pct|jk|boot|bootstrap|binomial|wilson"
)


def words(name: str) -> list[str]:
    """
    >>> words("stdErr (%)"), words("σ²")
    (['std', 'err', 'percent'], ['σ2'])
    """
    name = re.sub(r"±|\+/?-", " pm ", name[:200]).replace("%", " percent ")
    name = re.sub(r"\^2|²", "2", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name))
    return re.findall(r"[^\W_]+", re.sub(r"half\W?_?width", "halfwidth", name.lower()))


@lru_cache(maxsize=4096)
def meaning(name: str) -> Meaning:
    """
    >>> [meaning(name).name for name in ("T [K]", "logical_error_rate", "rate_error", "# shots")]
    ['CONTROL', 'RATE', 'ERROR', 'TRIALS']
    """
    if name == "P":
        return Meaning.RATE
    without_units = re.sub(r"(?<=\S)\s*[(\[].*[)\]]$", "", name)
    mark = uncertainty_mark(name)
    # In "rate (error)" the bracket holds no unit.
    bracket_counts = mark is not uncertainty_mark(without_units)
    for spelling in (name,) if bracket_counts else (name, without_units):
        joined = "_".join(words(spelling))
        for each, pattern in _WHOLE_NAMES.items():
            # Open-ended patterns, such as chi..., must not swallow chi_err.
            gives_way = each is Meaning.OBSERVABLE or (
                each is Meaning.CONTROL and not re.search("phys|noise", joined)
            )
            if re.fullmatch(pattern, joined) and not (mark and gives_way):
                return each
    return mark or Meaning.UNKNOWN


@lru_cache(maxsize=4096)
def uncertainty_mark(name: str) -> Meaning | None:
    """The kind of uncertainty that a word of the name suggests."""
    parts = words(name)
    found = [
        each
        for each, pattern in _MARKS.items()
        if any(re.fullmatch(pattern, part) for part in parts)
    ]
    if found == [Meaning.VARIANCE] and parts[-1] in ("squared", "sq"):
        return None
    return found[0] if found else None


@lru_cache(maxsize=4096)
def subject(name: str) -> str:
    """The quantity that a name is about, without what marks it as a mean or an uncertainty.

    >>> [subject(name) for name in ("m_mean", "err(m)", "merr", "m_ci95_low", "std error")]
    ['m', 'm', 'm', 'm', '']
    """
    parts = [re.sub(r"(?<!std)_?err(?:or)?$|^err(?!or|s$|bar)", "", part) for part in words(name)]
    return "_".join(
        part for part in parts if part and not (_MARK.fullmatch(part) or _QUALIFIER.fullmatch(part))
    )


def is_prefixed_error(name: str, value: str) -> bool:
    """Whether `name` is `value` with a mark such as that of dU4, δm or e_chi."""
    prefix, found, suffix = name.lower().rpartition(value.lower() or "\0")
    return bool(found and _PREFIX.fullmatch(f"{prefix}@{suffix}"))


def beyond(uncertainty: str, value: str) -> str:
    """The name of an uncertainty without that of its value, which may hold misleading words.

    >>> beyond("relative_q95_err", "relative_q95"), beyond("err", "E")
    ('_err', 'err')
    """
    return re.sub(rf"(?<![^\W_]){re.escape(value)}(?![^\W_])", "", uncertainty, count=1)


def is_about(uncertainty: str, value: str) -> bool:
    """Whether an uncertainty is named after this value."""
    about = subject(uncertainty)
    return is_prefixed_error(uncertainty, value) or (about != "" and about == subject(value))


def confidence_level(name: str) -> float | None:
    """The level in percent that a name states.

    >>> [confidence_level(name) for name in ("ci95", "lower 90%", "err_2sigma", "ci")]
    [95.0, 90.0, 95.45, None]
    """
    if sigmas := re.search(r"(?<![a-z\d])([123])[ _*-]?(?:sigma|σ|sem?\b)", name, re.IGNORECASE):
        return {"1": 68.0, "2": 95.45, "3": 99.73}[sigmas[1]]
    stated = re.search(r"(?<!\d)(68|80|90|95|98|99(?:\.\d)?)(?!\d)", name)
    return float(stated[1]) if stated else None


def is_percent(name: str) -> bool:
    return not {"percent", "pct"}.isdisjoint(words(name)) and confidence_level(name) is None
