"""A fit beside its rivals: the same data under other distributions."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from altlib.errors import ConvergenceError, DataError, NotIdentifiableError, number
from altlib.inference.fitting import Fit, sample_of
from altlib.inference.refitting import refit
from altlib.model import distributions as families
from altlib.model.law import Distribution, Law
from altlib.model.model import Model, stresses_for, structure_of
from altlib.model.profiles import Stress
from altlib.text import as_text

NO_ESTIMATE = (NotIdentifiableError, ConvergenceError)

# The power Rayleigh would repeat the Weibull's row, and the Burr XII needs its k.
_RIVALS = (
    families.Weibull(),
    families.Lognormal(),
    families.LogLogistic(),
    families.Gamma(),
    families.Exponential(),
    families.InverseWeibull(),
    families.ExponentiatedExponential(),
    families.GeneralizedHalfNormal(),
    families.TruncatedLogistic(),
)


def compare_distributions(
    fit: Fit,
    distributions: Iterable[Distribution] | None = None,
    *,
    use: Stress = None,
    p: float = 0.1,
) -> pd.DataFrame:
    """Refit with other distributions, keeping the relations, and rank them by AIC, best first.

    The fit's own distribution is always included. By default its rivals are all those that take
    no argument, less the power Rayleigh, which is a Weibull. With `use`, the table also gives the
    time by which a fraction `p` fails at that stress, with its 95% Wald interval. Fixed slopes stay
    fixed. A distribution with no estimate comes last, and a "note" column gives the reason.
    Under competing risks each mode is ranked in turn, with its own life at `use`.

    >>> import altlib as alt
    >>> model = alt.Model(alt.Lognormal(), alt.Arrhenius("celsius"))
    >>> fit = alt.fit(model, alt.dataset("motorettes"))
    >>> alt.compare_distributions(fit, [alt.Weibull()]).round(2)
               parameters  loglik     AIC  above best
    Weibull             3 -146.25  298.51        0.00
    Lognormal           3 -148.54  303.07        4.57
    """
    if sample_of(fit).structure.competing:
        listed = list(distributions) if isinstance(distributions, Iterable) else distributions
        tables = {
            name: compare_distributions(
                own, listed, use=stresses_for(own.model, fit.model, use), p=p
            )
            for name, own in fit.modes.items()
        }
        return _Ranking(pd.concat(tables))
    slopes = {name: v for name, v in held_by(fit).items() if name in slopes_of(fit)}
    sample, own = sample_of(fit), fit.model.distribution
    law, p = sample.structure.law, number(p, "The fraction failing, p,", "probability")
    if distributions is None:
        distributions = list(map(law.rival, _RIVALS))
    rivals = distributions if isinstance(distributions, Iterable) else [distributions]
    models = [_like(fit.model, distribution) for distribution in (own, *rivals)]
    rows: dict[str, dict[str, Any]] = {}
    for model in dict.fromkeys(models):
        row = rows[row_name(model.distribution)] = {}
        is_own = model is models[0]
        row["parameters"] = len(model.parameters) - len(fit.fixed if is_own else slopes)
        if sample.details.cause.any() and structure_of(model).law.causes != law.causes:
            row["note"] = "Not comparable: only a Parallel's likelihood includes the causes."
            continue
        try:
            found = fit if is_own else refit(fit, model, slopes)
        except NO_ESTIMATE as error:
            row["note"] = f"No estimate. {error}"
            continue
        row |= {"loglik": found.loglik, "AIC": found.aic}
        if use is not None:
            life = _life_in_use(found, p, stresses_for(model, fit.model, use))
            row |= dict(zip([f"B{100 * p:g}", "lower", "upper"], life, strict=True))
    table = pd.DataFrame(list(rows.values()), index=list(rows)).sort_values("AIC", kind="stable")
    table.insert(3, "above best", table["AIC"] - table["AIC"].min())
    return _Ranking(table.fillna({"note": ""}))


def _life_in_use(fit: Fit, p: float, use: Stress) -> tuple[float, float, float]:
    """The quantile and its Wald limits. One that is never reached has no such limits."""
    value = fit.life.quantile(p, use)
    if np.ndim(value):
        raise DataError(f"The use stress is {use!r}. Give a single use condition.")
    if np.isinf(value):
        return value, np.nan, np.nan
    life = fit.quantile(p, use)
    return life.value, life.lower, life.upper


def row_name(distribution: Distribution) -> str:
    """The label of its row in the table of `compare_distributions`."""
    return repr(distribution).replace("()", "")


def _like(model: Model, distribution: Distribution) -> Model:
    """The model with another distribution, whose shape varies too if it has one that can."""
    plain = Model(distribution, *model.relations)
    varies = list(Law(distribution).names.values()) == [True]
    return Model(distribution, *model.relations, shape=model.shape) if varies else plain


class _Ranking(pd.DataFrame):
    """A table that shows its notes in full, where pandas would cut them short."""

    def __repr__(self) -> str:
        return self.to_string(float_format="{:.5g}".format, na_rep="")

    def _repr_html_(self) -> str:
        return as_text(self.to_html(float_format="{:.5g}".format, na_rep=""))


def slopes_of(fit: Fit) -> list[str]:
    return sample_of(fit).structure.predictor.slopes


def held_by(fit: Fit) -> dict[str, float]:
    """A fit's fixed values, which must mean the same in the models it is compared with."""
    if sample_of(fit).structure.parametrization and fit.fixed:
        raise DataError(
            f"The fit holds {fit.fixed} in a paper's own parameters, which rival models lack. "
            "Refit with nothing fixed, or with Model(distribution, relation)."
        )
    return fit.fixed
