"""Profile limits on random tests, against a global search that uses no derivatives."""

import warnings

import numpy as np
from scipy import optimize, special, stats

import altlib as alt
from altlib.inference.fitting import sample_of
from altlib.inference.profile_likelihood import _Search
from altlib.model import quantities
from altlib.model.model import structure_of
from altlib.model.schedule import Schedule
from altlib.model.stretch import Stretch
from altlib.numerics.jet import values, variables
from tests.random_cases import random_case, random_stress

HALF_CHI2 = stats.chi2.ppf(0.95, 1) / 2


def drop(fit, parameter=None, point=None):
    """How far the log-likelihood must fall, by differential evolution, for a `parameter` (name,
    value) or for the distribution function to pass through a `point` (time, odds, stress)."""
    model, blocks = structure_of(fit.model), sample_of(fit).blocks
    positive = np.array(list(model.positive.values()))
    stretch = np.where(positive, fit.params, 1)
    centre = np.where(positive, np.log(stretch), fit.params)
    held = model.parameters.index(parameter[0]) if parameter else 0
    free, cov = np.arange(len(centre)) != held, fit.cov.to_numpy() / np.outer(stretch, stretch)
    spread = cov[np.ix_(free, free)]
    if parameter:  # search around the normal approximation's conditional mean
        value = np.log(parameter[1]) if positive[held] else parameter[1]
        pull, reach = cov[:, held] / cov[held, held], 3 * cov[held, held] ** 0.5
        spread = spread - np.outer(pull[free], cov[held, free])
        centre = centre + pull * np.clip(value - centre[held], -reach, reach)
    else:
        schedule = Schedule.of(model.predictor, [point[2]])
        stretch = Stretch.until(schedule, np.array([[point[0]]]))
    root = np.linalg.cholesky(spread)

    def cost(u):
        rows = np.tile(centre, (u.shape[1], 1))
        rows[:, free] += np.sinh(u.T) @ root.T
        rows = np.where(positive, np.exp(rows), rows)
        rows[:, held] = parameter[1] if parameter else 0
        if point:  # the intercept is whatever puts the curve through the point
            at = model.point(variables(rows, 0))
            w = at.law(schedule).quantile(np.array([[point[1]]]))
            rows[:, :1] = at.log_exposure(stretch).value - w
        at = model.point(variables(rows, 0))
        fall = fit.loglik - sum((b.log_probability(at).value * b.count).sum(1) for b in blocks)
        return np.log1p(np.where(fall > -0.5, fall, np.inf).clip(max=1e300))

    with np.errstate(all="ignore"):
        if not free.any():
            return np.expm1(cost(np.empty((0, 1)))[0])
        options = {"vectorized": True, "updating": "deferred", "polish": False, "rng": 0}
        found = optimize.differential_evolution(
            cost, [(-7, 7)] * free.sum(), popsize=25, recombination=0.95, tol=1e-3, **options
        )
    return np.expm1(found.fun)


def witnesses(fit, quantity):
    """The parameter values at which the profile search says that it ended."""
    with np.errstate(all="ignore"):
        search = _Search(fit._maxima, quantity, (2 * HALF_CHI2) ** 0.5)
        search.limits()
        rows = values(fit._maxima.own_at(search.witnesses()))
    return [fit.model.at(dict(zip(fit.model.parameters, row, strict=True))) for row in rows]


def with_warned_sides(ask):
    """An interval, and the sides of which the user is told that they may be too short."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("error")
        warnings.filterwarnings("always", "The (lower|upper) profile limit may be too close")
        found = ask()
    return found, {str(warning.message).split()[1] for warning in caught}


def assert_is_the_limit(fit, side, quantity, measure, constraint):
    """Some parameters in the likelihood region reach the limit, and no search can pass it.

    `measure(life)` is the quantity, and `constraint(v)` the arguments of `drop` on its link scale.
    """
    found, warned = with_warned_sides(lambda: fit._answer(quantity, 0.95, {"method": "profile"}))
    limit, outward = getattr(found, side), 1 if side == "upper" else -1
    lives = witnesses(fit, quantity)
    inside = [
        measure(life)
        for life in lives
        if fit.loglik - alt.loglik(life, fit.data, sample_of(fit).given) < HALF_CHI2 + 1e-5
    ]
    reached = outward * max(outward * value for value in inside)
    link = {"identity": float, "log": np.log, "logit": special.logit}[quantity.link]
    with np.errstate(divide="ignore", invalid="ignore"):
        limit, reached, estimate = link(limit), link(reached), link(found.value)
        if np.isinf(limit) or (quantity.link == "logit" and limit > 20):  # 1 - R has no digits left
            assert reached == limit or abs(reached - estimate) > 20 or reached > 19, "too long"
            return "at the end of its range"
    step = 1e-3 * min(abs(limit - estimate), 1 + abs(limit))
    assert abs(reached - limit) <= step, f"too long: {limit:.6g}, but {reached:.6g} is reached"
    if side in warned:  # the region must then really go on to where no search can follow
        assert max(abs(np.log(life.params.abs())).max() for life in lives) > 699, "a false warning"
        return "warned"
    beyond = drop(fit, *constraint(limit + outward * step))
    assert beyond > HALF_CHI2, f"too short: a drop of only {beyond:.4f} beyond the limit"
    return "agreed"


def assert_ordered(method, arguments, use):
    found, _ = with_warned_sides(lambda: method(arguments, use, method="profile"))
    rows = np.array([found.lower, found.value, found.upper])
    assert (rows[:-1] <= rows[1:] * (1 + 1e-6)).all(), f"an estimate is outside: {found}"
    assert (rows[:, :-1] <= rows[:, 1:] * (1 + 1e-6)).all(), f"not monotone: {found}"


def check_parameter(fit, name, side):
    natural = np.exp if structure_of(fit.model).positive[name] else float
    quantity, measure = (
        quantities.parameter(structure_of(fit.model), name),
        lambda life: life.params[name],
    )
    return assert_is_the_limit(fit, side, quantity, measure, lambda v: [(name, natural(v))])


def check_quantile(fit, p, use, side):
    quantity, measure = (
        quantities.quantile(structure_of(fit.model), p, use),
        lambda life: life.quantile(p, use),
    )
    return assert_is_the_limit(
        fit, side, quantity, measure, lambda v: [None, (np.exp(v), special.logit(p), use)]
    )


def check_reliability(fit, t, use, side):
    quantity = quantities.reliability(structure_of(fit.model), t, use)
    return assert_is_the_limit(
        fit, side, quantity, lambda life: life.reliability(t, use), lambda v: [None, (t, -v, use)]
    )


def check_profile(seed):
    """Assert that limits are monotone in time and in p, and that one agrees with brute force."""
    truth, plan = random_case(seed)
    try:
        fit = alt.fit(truth.model, alt.simulate(truth, plan, rng=seed), warn=False)
    except alt.NotIdentifiableError:
        return "no fit"
    rng, names = np.random.default_rng([seed, 1]), [r.name for r in truth.model.relations]
    span = truth.quantile(0.7, dict.fromkeys(names, 60))
    use = [plan.groups[0].stress, {n: random_stress(rng, span) for n in names}][rng.integers(2)]
    try:
        fit.life.cdf(span, use)
    except alt.DataError:  # an exponent below -1, under a ramp from 0
        return "no fit"
    side, kind = rng.choice(["lower", "upper"]), rng.integers(3)
    if kind == 0:
        return check_parameter(fit, rng.choice(truth.model.parameters), side)
    if kind == 1:
        p = np.sort([*special.expit(rng.normal(-1, 2, 4)), 10 ** rng.uniform(-12, -3), 0.9999])
        assert_ordered(fit.quantile, p, use)
        return check_quantile(fit, rng.choice(p), use, side)
    times = span * np.exp(np.sort([*rng.normal(0, 1, 4), -9, 5]))[::-1]
    assert_ordered(fit.reliability, times, use)
    return check_reliability(fit, rng.choice(times), use, side)
