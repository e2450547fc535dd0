"""Does the model suit the data? Rival distributions, and tests of what the model assumes."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from altlib.data.levels import MOST_LEVELS, Level
from altlib.data.lifedata import LifeData, with_details
from altlib.errors import ConvergenceError, DataError, NotIdentifiableError, number
from altlib.inference.estimates import Displayed
from altlib.inference.fitting import Fit, loglik, sample_of
from altlib.inference.fitting import fit as fit_model
from altlib.model import distributions as families
from altlib.model.law import Distribution, Law
from altlib.model.model import Model, structure_of
from altlib.model.profiles import Stress
from altlib.model.relations import LogLinear
from altlib.text import as_text

SIZE = 0.05  # the p-value below which an assumption is called rejected
FEW_FAILURES = 10  # at a level; with fewer, the chi-square approximation is rough
NO_ESTIMATE = (NotIdentifiableError, ConvergenceError)
_FREED = "(the freed level)"  # the name of a stress that is 1 at one level and 0 elsewhere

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

    >>> import altlib as alt
    >>> model = alt.Model(alt.Lognormal(), alt.Arrhenius("celsius"))
    >>> fit = alt.fit(model, alt.dataset("motorettes"))
    >>> alt.compare_distributions(fit, [alt.Weibull()]).round(2)
               parameters  loglik     AIC  above best
    Weibull             3 -146.25  298.51        0.00
    Lognormal           3 -148.54  303.07        4.57
    """
    slopes = {name: v for name, v in _held(fit).items() if name in _slopes(fit)}
    sample, own = sample_of(fit), fit.model.distribution
    law, p = sample.structure.law, number(p, "The fraction failing, p,", "probability")
    if distributions is None:
        distributions = list(map(law.rival, _RIVALS))
    listed = distributions if isinstance(distributions, Iterable) else [distributions]
    models = [Model(distribution, *fit.model.relations) for distribution in (own, *listed)]
    rows: dict[str, dict[str, Any]] = {}
    for model in dict.fromkeys(models):
        row = rows[repr(model.distribution).replace("()", "")] = {}
        row["parameters"] = len(model.parameters) - len(fit.fixed if len(rows) == 1 else slopes)
        if sample.details.cause.any() and structure_of(model).law.causes != law.causes:
            row["note"] = "Not comparable: only a Parallel's likelihood includes the causes."
            continue
        try:
            found = fit
            if len(rows) > 1:
                found = fit_model(model, fit.data, sample.given, fixed=slopes, warn=False)
        except NO_ESTIMATE as error:
            row["note"] = f"No estimate. {error}"
            continue
        row |= {"loglik": found.loglik, "AIC": found.aic}
        if use is not None:
            life = found.quantile(p, use)
            if np.ndim(life.value):
                raise DataError(f"The use stress is {use!r}. Give a single use condition.")
            row |= {f"B{100 * p:g}": life.value, "lower": life.lower, "upper": life.upper}
    table = pd.DataFrame(list(rows.values()), index=list(rows)).sort_values("AIC", kind="stable")
    table.insert(3, "above best", table["AIC"] - table["AIC"].min())
    return _Ranking(table.fillna({"note": ""}))


class _Ranking(pd.DataFrame):
    """A table that shows its notes in full, where pandas would cut them short."""

    def __repr__(self) -> str:
        return self.to_string(float_format="{:.5g}".format, na_rep="")

    def _repr_html_(self) -> str:
        return as_text(self.to_html(float_format="{:.5g}".format, na_rep=""))


def _slopes(fit: Fit) -> list[str]:
    return sample_of(fit).structure.predictor.slopes


def _held(fit: Fit) -> dict[str, float]:
    """A fit's fixed values, which must mean the same in the models it is compared with."""
    if sample_of(fit).structure.parametrization and fit.fixed:
        raise DataError(
            f"The fit holds {fit.fixed} in a paper's own parameters, which rival models lack. "
            "Refit with nothing fixed, or with Model(distribution, relation)."
        )
    return fit.fixed


@dataclass(frozen=True, repr=False, eq=False)
class Assumptions(Displayed):
    """What `check_assumptions` found."""

    tests: pd.DataFrame  #: a row for each test; its numbers are missing if it cannot be made
    levels: pd.DataFrame  #: a row for each stress level
    notes: tuple[str, ...]  #: which level departs most, what was left out, and why

    def _display(self) -> tuple[list[str], pd.DataFrame]:
        shown = self.tests.map(lambda x: x if isinstance(x, str) else f"{x:.4g}")
        return list(self.notes), shown.replace("nan", "")


def check_assumptions(fit: Fit) -> Assumptions:
    """Likelihood-ratio tests of a common shape and of the life-stress relation.

    "common shape" sets a shape and a scale for each stress level against one shape and a scale
    for each. "relation" sets the latter against the fitted model. Both need constant stresses.

    The result shows its `tests`, under `notes` that say which level departs most from a rejected
    assumption and what could not be tested. Its `levels` table gives each level's own shape, its
    "life ratio" (its scale over the one that the relation predicts from the other levels), and
    the p-values for freeing that level alone, unadjusted for there being several.

    >>> import altlib as alt
    >>> model = alt.Model(alt.Weibull(), alt.InversePower("kv"))
    >>> alt.check_assumptions(alt.fit(model, alt.dataset("insulating_fluid"))).tests.round(2)
                  statistic   df  p-value       verdict
    common shape       8.79  6.0     0.19  not rejected
    relation           2.34  5.0     0.80  not rejected
    """
    check = _Check(fit)
    check.run("common shape", check.common_shape)
    check.run("relation", check.relation)
    tests = pd.DataFrame.from_dict(
        check.tests, orient="index", columns=["statistic", "df", "p-value", "verdict"]
    )
    fewest = min((check.data[g.rows].failures for g in check.tested), default=FEW_FAILURES)
    if fewest < FEW_FAILURES:
        check.notes.append(
            f"Some levels have fewer than {FEW_FAILURES} failures, so the p-values are only "
            "approximate, and may be too small."
        )
    columns = ["units", "failures", *check.names, "shape p-value"]
    levels = pd.DataFrame.from_dict(check.rows, orient="index")
    levels = levels.reindex(columns=[*columns, "life ratio", "relation p-value"])
    return Assumptions(tests, levels, (*check.findings, *check.notes))


class _Untestable(Exception):
    """The data cannot support a test. The message says why."""


def _p_value(statistic: float, df: int) -> float:
    return float(special.chdtrc(df, statistic))


def _ratio(wide: float, narrow: float) -> float:
    """The likelihood-ratio statistic from the maxima of two nested models."""
    if wide < narrow - 1e-6 * max(1, abs(narrow)):
        raise _Untestable("the wider model's search stopped at a local maximum")
    return max(2 * (wide - narrow), 0.0)


def _labels(groups: Iterable[Level]) -> str:
    return "; ".join(group.label for group in groups)


class _Check:
    """The two tests. Each returns its statistic, its degrees of freedom, and each level's part."""

    def __init__(self, fit: Fit) -> None:
        self.fixed, self.fit, self.data = _held(fit), fit, fit.data
        self.distribution, self.groups = fit.model.distribution, sample_of(fit).levels
        self.names = Law(self.distribution).names
        self.shapes = {k: v for k, v in self.fixed.items() if k in self.names}
        self.tests: dict[str, tuple[float, float, float, str]] = {}
        self.findings: list[str] = []
        self.notes: list[str] = []
        self.tested: list[Level] = []
        self.rows: dict[str, dict[str, float]] = {
            g.label: {
                "units": int(self.data.count[g.rows].sum()),
                "failures": int(
                    self.data.count[g.rows][np.isfinite(self.data.upper[g.rows])].sum()
                ),
            }
            for g in self.groups
        }

    def run(self, name: str, test: Callable[[], tuple[float, int, dict[str, float]]]) -> None:
        try:
            if any(group.varies for group in self.groups):
                raise _Untestable("the stress varies with time; look at plot_residuals instead")
            if len(self.groups) > MOST_LEVELS:
                raise _Untestable(
                    f"there are more than {MOST_LEVELS} stress levels; if the stresses are "
                    "measured values, round them to the levels that were set"
                )
            statistic, df, parts = test()
        except (_Untestable, *NO_ESTIMATE) as error:
            reason = "one of its models has no estimate"
            reason = str(error) if isinstance(error, _Untestable) else reason
            self.tests[name] = (np.nan, np.nan, np.nan, "not tested")
            self.notes.append(f"The {name} is not tested: {reason}.")
            return
        p = _p_value(statistic, df)
        self.tests[name] = (statistic, float(df), p, "rejected" if p < SIZE else "not rejected")
        if p < SIZE:
            top = max(parts.values(), default=0)
            worst = [label for label, part in parts.items() if part > top - 1e-4]
            culprit = "the data cannot say which level is at fault"
            if len(worst) == 1:
                culprit = f"{worst[0]} departs most"
                ratio = self.rows[worst[0]].get("life ratio", np.nan)
                if name == "relation" and np.isfinite(ratio):
                    culprit += f", with {ratio:.3g} times the life that the other levels predict"
            self.findings.append(f"The {name} is rejected at the {SIZE:.0%} level: {culprit}.")

    def _one_shape(self, groups: Sequence[Level]) -> Fit:
        return fit_own_scales(self.distribution, self.data, groups, self.shapes)

    def common_shape(self) -> tuple[float, int, dict[str, float]]:
        free = [name for name in self.names if name not in self.shapes]
        if not free:
            raise _Untestable("the model estimates no shape")
        own = {}
        for group in self.groups:
            try:
                alone = self._one_shape([group])
            except NO_ESTIMATE:
                continue
            own[group.label] = alone.loglik
            self.rows[group.label] |= {name: alone.params[name] for name in free}
        groups = [group for group in self.groups if group.label in own]
        if len(groups) < 2:
            raise _Untestable("it takes two levels whose failure times can each fix a shape")
        common = self._one_shape(groups).loglik
        statistic, parts = _ratio(sum(own.values()), common), {}
        for group in groups:
            rest = self._one_shape([other for other in groups if other is not group])
            parts[group.label] = _ratio(own[group.label] + rest.loglik, common)
            self.rows[group.label]["shape p-value"] = _p_value(parts[group.label], len(free))
        self.tested += groups
        left: dict[str, list[Level]] = {}
        for group in (group for group in self.groups if group.label not in own):
            few = self.rows[group.label]["failures"] < 2 + len(free)
            reason = "for too few failures" if few else "since the failures share too few times"
            left.setdefault(reason, []).append(group)
        self.notes += [
            f"Left out of the shape test, {why}: {_labels(g)}." for why, g in left.items()
        ]
        return statistic, (len(groups) - 1) * len(free), parts

    def _subset(self, groups: Sequence[Level], freed: Level | None = None) -> LifeData:
        """Some levels' rows, with their stresses as columns, and one that flags `freed`."""
        sizes = [len(group.rows) for group in groups]
        columns = {
            name: np.repeat([float(group.stress[name]) for group in groups], sizes)
            for name in groups[0].stress
        }
        columns[_FREED] = np.repeat([float(group is freed) for group in groups], sizes)
        kept: LifeData = self.data[np.concatenate([group.rows for group in groups])]
        return with_details(kept, columns=columns)

    def _related(self, groups: Sequence[Level], freed: Level | None = None) -> Fit:
        """The model on some levels, with the scale of `freed` let off the relation."""
        extra = [LogLinear(_FREED)] if freed else []
        model = Model(self.distribution, *self.fit.model.relations, *extra)
        return fit_model(model, self._subset(groups, freed), fixed=self.fixed, warn=False)

    def relation(self) -> tuple[float, int, dict[str, float]]:
        if not self.fit.model.relations:
            raise _Untestable("the model has none")
        # A level with no failures (or no survivors) has likelihood 1 at its best scale. It is
        # evidence only if the fit makes that outcome less likely than 1/e, which is to say that
        # it expects a failure there. Otherwise it would add a degree of freedom and nothing else.
        placed = [g for g in self.groups if places_scale(self.data[g.rows])]
        labels = {group.label for group in placed}
        left = {
            g.label: g
            for g in self.groups
            if g.label not in labels and loglik(self.fit.life, self._subset([g])) > -1
        }
        groups = [group for group in self.groups if group.label not in left]
        if left:
            self.notes.append(
                "Left out of the relation test, since none or all failed, as the fit expects: "
                f"{_labels(left.values())}."
            )
        needed = 1 + sum(n not in self.fixed for n in ("intercept", *_slopes(self.fit)))
        if len(groups) < needed:
            raise _Untestable(
                f"it takes {needed} levels with failures, and there are {len(groups)}"
            )
        related, parts = self._related(groups).loglik, {}
        statistic = _ratio(self._one_shape(placed).loglik, related)
        for group in groups:
            row = self.rows[group.label]
            try:
                if group.label in labels:
                    freed = self._related(groups, group)
                    row["life ratio"] = float(np.exp(freed.params[_FREED]))
                else:
                    freed = self._related([other for other in groups if other is not group])
            except NO_ESTIMATE:  # the other levels predict nothing for this one
                continue
            parts[group.label] = _ratio(freed.loglik, related)
            row["relation p-value"] = _p_value(parts[group.label], 1)
        self.tested += groups
        return statistic, len(groups) - needed + 1, parts


def fit_own_scales(
    distribution: Distribution,
    data: LifeData,
    groups: Sequence[Level],
    fixed: Mapping[str, float] | None = None,
) -> Fit:
    """One shape for all the `groups`, and a free scale for each."""
    which = np.repeat(np.arange(len(groups)), [len(group.rows) for group in groups])
    flags = {f"level {k + 1}": 1.0 * (which == k) for k in range(1, len(groups))}
    kept = with_details(data[np.concatenate([group.rows for group in groups])], columns=flags)
    return fit_model(Model(distribution, *map(LogLinear, flags)), kept, fixed=fixed, warn=False)


def places_scale(data: LifeData) -> bool:
    """Whether some unit failed and some unit was seen working, so that a scale has an estimate."""
    return bool(data.failures and (data.lower > 0).any())
