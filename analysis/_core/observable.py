"""The observables of zwmpi's own results, one record each."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Observable:
    # Its key in a data set, and its name in text.
    key: str
    tex: str
    # It scales as L^(sign · exponent / ν). Without an exponent it does not change with L at p_c.
    exponent: str | None = None
    sign: int = 0

    @property
    def ratio(self) -> str:
        """The key of exponent / ν."""
        return f"{self.exponent}_over_nu"


P = Observable(key="P", tex="P")
P_INF = Observable(key="P_inf", tex=r"P_\infty", exponent="beta", sign=-1)
CHI = Observable(key="chi", tex=r"\chi", exponent="gamma", sign=1)
OBSERVABLES = {each.key: each for each in (P, P_INF, CHI)}
