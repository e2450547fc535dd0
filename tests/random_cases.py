"""Random models, profiles and censoring, each made from one seed."""

import numpy as np

import altlib as alt
from tests.cases import DISTRIBUTIONS, RELATIONS


def random_stress(rng, span):
    """A stress between 30 and 90, or resting at 0 for a while, that changes over about `span`."""
    levels, times = rng.uniform(30, 90, 4), np.cumsum(rng.uniform(0.1, 0.5, 3)) * span
    return [
        levels[0],
        alt.Profile.steps(np.sort(levels[:3]), times[:2]),
        alt.Profile.ramp(levels[0] / span, start=rng.choice([0, 30])),
        alt.Profile.through(zip([0, *times], levels, strict=True)),
        alt.Profile.through(
            zip([0, *times[[0, 1, 1, 2]]], [levels[0], 0, 0, *levels[1:3]], strict=True)
        ),
    ][rng.choice(5, p=[0.3, 0.2, 0.2, 0.2, 0.1])]


def random_case(seed):
    """A truth, and a plan of two or three groups, with times in any unit."""
    rng = np.random.default_rng(seed)
    family, shapes, _ = list(DISTRIBUTIONS.values())[rng.integers(len(DISTRIBUTIONS))]
    values = {name: value * np.exp(rng.uniform(-1.2, 1.2)) for name, value in shapes.items()}
    unit, relations = 10 ** rng.uniform(-4, 6), []
    values["intercept"] = np.log(unit)
    for name in ["a", "b"][: 1 + (rng.random() < 0.25)]:
        relation, slope, x = list(RELATIONS.values())[rng.integers(3)]
        relations.append(type(relation)(name))
        values[name] = slope * rng.uniform(0.2, 3)
        values["intercept"] -= values[name] * x(60)
    truth = alt.Model(family, *relations).at(values)

    span = truth.quantile(rng.uniform(0.3, 0.95), {r.name: 60 for r in relations})
    shares = rng.dirichlet([5] * (len(relations) + rng.integers(1, 3)))
    groups = [alt.Group({r.name: random_stress(rng, span) for r in relations}, s) for s in shares]
    censoring = [
        None,
        alt.TypeI(span),
        alt.TypeII(rng.uniform(0.3, 0.9)),
        alt.Inspections(span * np.array([0.3, 0.5, 0.8, 1.2]), rng.uniform(0, 0.2, 3)),
    ][rng.integers(4)]
    return truth, alt.Plan(groups, rng.choice([12, 40, 150]), censoring)


def check_fit(seed):
    """Assert that a fit, if there is one, is a maximum that a start at the truth cannot better."""
    truth, plan = random_case(seed)
    data = alt.simulate(truth, plan, rng=seed)

    def attempt(start):
        try:
            return alt.fit(truth.model, data, start=start, warn=False)
        except alt.NotIdentifiableError:
            return None

    fit, helped = attempt(None), attempt(truth.params)
    if not (fit or helped):
        return "refused, with the cause"
    assert fit, "refused, but there is a peak"
    assert helped, "a boundary is higher than the peak returned"
    assert helped.loglik < fit.loglik + 1e-6, f"a peak {helped.loglik - fit.loglik:.3g} higher"
    assert fit.loglik >= alt.loglik(truth, data) - 1e-9
    assert abs(alt.loglik(fit.life, data) - fit.loglik) < 1e-8
    # The score by finite differences, in standard errors, along independent directions.
    scale = fit.se.to_numpy()
    for direction in (scale[:, None] * np.linalg.cholesky(fit.cov / np.outer(scale, scale))).T:
        up, down = (
            alt.loglik(fit.model.at(fit.params + h * direction), data) for h in (1e-5, -1e-5)
        )
        assert abs(up - down) / 2e-5 < 1e-4
    return "fitted"
