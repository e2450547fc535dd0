"""Competing modes of very different steepness, against scipy's adaptive quadrature.

The reference shares no formula with altlib. It integrates, over ln t, the density of a failure by
mode j, which is f_j(t) times every other mode's R(t). Its scores are central differences.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import integrate, linalg, special

import altlib as alt

TOLERANCE = 1e-6
RARE = 1e-9  # a smaller chance need only be right to TOLERANCE * RARE
SCALE, MIDDLE = 1000.0, 60.0  # the first mode's scale, at this stress
# The quadrature starts afresh where any mode's cumulative hazard passes one of these.
HAZARDS = np.array([1e-24, 1e-18, 1e-13, 1e-9, 1e-6, 1e-4, 1e-2, 0.1, 0.5, 2, 6, 15, 37])


def weibull(w, k):
    """ln R, and ln of the density of w, where w is ln exposure."""
    return -np.exp(k * w), np.log(k) + k * w - np.exp(k * w)


def inverse_weibull(w, k):
    log_cdf, log_density = weibull(-w, k)
    early = np.log1p(-np.exp(log_cdf))
    return np.where(w < 0, early, np.log(-np.expm1(log_cdf))), log_density


def lognormal(w, sigma):
    return special.log_ndtr(-w / sigma), -((w / sigma) ** 2 + np.log(2 * np.pi * sigma**2)) / 2


def loglogistic(w, k):
    log_survival = special.log_expit(-k * w)
    return log_survival, np.log(k) + k * w + 2 * log_survival


def gamma(w, k):
    e = np.exp(w)
    early, late = np.log1p(-special.gammainc(k, e)), np.log(special.gammaincc(k, e))
    return np.where(e < k, early, late), k * w - e - special.gammaln(k)


FORMULAS = {
    alt.Exponential: weibull,
    alt.Weibull: weibull,
    alt.InverseWeibull: inverse_weibull,
    alt.Lognormal: lognormal,
    alt.LogLogistic: loglogistic,
    alt.Gamma: gamma,
}

# relation: (a usual slope b, x(s), the integral over s of exp(-b x(s)))
RELATIONS = {
    alt.Arrhenius: (
        0.3,
        lambda s: 11605 / (s + 273.15),
        lambda s, b: (s + 273.15) * special.expn(2, b * 11605 / (s + 273.15)),
    ),
    alt.InversePower: (2.0, lambda s: -np.log(s), lambda s, b: s ** (b + 1) / (b + 1)),
    alt.LogLinear: (-0.03, lambda s: s, lambda s, b: -np.exp(-b * s) / b),
}


@dataclass(frozen=True)
class History:
    """A stress as altlib takes it, and as straight segments that may repeat."""

    stress: object
    begin: np.ndarray
    level: np.ndarray
    climb: np.ndarray
    period: float = np.inf

    def locate(self, time):
        """The whole cycles before each time, its segment, and the time spent in that."""
        cycles, phase = np.divmod(time, self.period)
        segment = np.searchsorted(self.begin, phase, side="right") - 1
        return cycles, segment, phase - self.begin[segment]

    def changes(self, end):
        if np.isinf(self.period):
            return self.begin
        return np.add.outer(np.arange(0, end, self.period), self.begin).ravel()


@dataclass(frozen=True)
class Mode:
    """ln scale = log_scale + slope * (x(s) - x(MIDDLE)). With no relation, it is constant."""

    distribution: type
    relation: type | None
    log_scale: float
    slope: float
    shape: float

    def rate(self, level):
        """1 / scale."""
        x = RELATIONS[self.relation][1] if self.relation else np.zeros_like
        return np.exp(-self.log_scale - self.slope * (x(level) - x(MIDDLE)))

    def gained(self, level, climb, time):
        """The exposure along a straight segment: in closed form, unless that would cancel."""
        first, last = self.rate(level), self.rate(level + climb * time)
        if not (self.relation and np.any(climb)):
            return first * time
        simpson = time * (first + 4 * self.rate(level + climb * time / 2) + last) / 6
        _, x, integral = RELATIONS[self.relation]
        area = integral(level + climb * time, self.slope) - integral(level, self.slope)
        closed = area / climb * np.exp(self.slope * x(MIDDLE) - self.log_scale)
        return np.where(np.abs(last / first - 1) < 2e-3, simpson, closed)

    @np.errstate(all="ignore")  # far out in a tail, or in a branch that `where` does not take
    def logs(self, history, time):
        """ln R and ln f at each time."""
        cycles, k, elapsed = history.locate(time)
        level, climb = history.level, history.climb
        whole = self.gained(level, climb, np.diff(history.begin, append=history.period))
        exposure = np.append(0, np.cumsum(whole[:-1]))[k] + self.gained(level[k], climb[k], elapsed)
        if np.isfinite(history.period):
            exposure = exposure + cycles * whole.sum()
        w = np.log(exposure)
        log_survival, log_density = FORMULAS[self.distribution](w, self.shape)
        rate = self.rate(level[k] + climb[k] * elapsed)
        return np.array([log_survival, log_density + np.log(rate) - w])

    @property
    def natural_steps(self):
        """For each parameter, a change that moves the distribution by about its own width."""
        width = min(self.shape if self.distribution is alt.Lognormal else 1 / self.shape, 1)
        steps = {"log_scale": width}
        if self.relation:
            steps["slope"] = width * RELATIONS[self.relation][0]
        if self.distribution is not alt.Exponential:
            steps["shape"] = self.shape / 5
        return steps

    @np.errstate(invalid="ignore", over="ignore")  # where the density is 0, so no score is used
    def scores(self, history, time, h=5e-5):
        """The derivatives of `logs`, for each natural step: (2, parameter, time)."""
        rows = []
        for name, step in self.natural_steps.items():
            up, down = (replace(self, **{name: getattr(self, name) + d * step}) for d in (h, -h))
            rows.append((up.logs(history, time) - down.logs(history, time)) / (2 * h))
        return np.stack(rows, axis=1)

    def marks(self, history):
        """The times at which its cumulative hazard reaches each of HAZARDS, by bisection."""
        log_time = np.zeros(len(HAZARDS))
        for step in 128 / 2 ** np.arange(22):
            is_early = -self.logs(history, np.exp(log_time))[0] < HAZARDS
            log_time += np.where(is_early, step, -step)
        return np.exp(log_time)

    @property
    def model(self):
        return alt.Model(self.distribution(), *([self.relation("s")] if self.relation else []))

    @property
    def to_altlib(self):
        """The matrix that turns its parameters into altlib's, whose intercept is at x = 0."""
        matrix = np.eye(len(self.natural_steps))
        if self.relation:
            matrix[0, 1] = -RELATIONS[self.relation][1](MIDDLE)
        return matrix


def life_of(modes):
    models, values = {}, {}
    for name, mode in zip("abc", modes, strict=False):
        own = mode.to_altlib @ [getattr(mode, parameter) for parameter in mode.natural_steps]
        models[name] = mode.model
        values[name] = dict(zip(mode.model.parameters, own, strict=True))
    return alt.CompetingRisks(models).at(values)


class Reference:
    """Chances and scores in each cell: an interval between `times`, and the mode that strikes.

    A last interval runs on from the last of the times until no unit is left.
    """

    def __init__(self, modes, history, times):
        self.modes, self.history, self.times = modes, history, times
        marks = np.array([mode.marks(history) for mode in modes])
        start, end = marks[:, 0].min(), marks[:, -1].min()
        breaks = np.concatenate([marks.ravel(), history.changes(end), times])
        edges = np.unique(breaks.clip(start, end))
        self.low, self.width = np.log(edges[:-1]), np.diff(np.log(edges))
        self.interval = np.searchsorted(times, edges[:-1], side="right")
        self.chances = self.integral(self.densities, atol=1e-10 * RARE, rtol=1e-9)

    def integral(self, integrand, atol, rtol):
        """Of `integrand(time)`, whose last axis is time, over each interval: (interval, ...)."""
        within = np.equal.outer(self.interval, range(len(self.times) + 1)).astype(float)

        def over_all_pieces(u):
            time = np.exp(self.low + self.width * u)  # (node, piece)
            values = integrand(time.ravel())
            values = values.reshape(*values.shape[:-1], *time.shape) * (time * self.width)
            return np.moveaxis(values @ within, [-2, -1], [0, 1])

        found = integrate.cubature(over_all_pieces, [0], [1], atol=atol, rtol=rtol)
        assert found.status == "converged", "the reference has not converged"
        return found.estimate

    def survival(self, time):
        return np.exp(sum(mode.logs(self.history, time)[0] for mode in self.modes))

    def densities(self, time):
        """Of a failure by each mode: (mode, time)."""
        log_survival, log_density = np.stack([m.logs(self.history, time) for m in self.modes], 1)
        return np.exp(log_density - log_survival + log_survival.sum(axis=0))

    def scores(self, time):
        """Of a failure by each mode, and then of a survivor: (outcome, parameter, time)."""
        own = [mode.scores(self.history, time) for mode in self.modes]
        outcomes = [
            np.vstack([pair[int(i == j)] for i, pair in enumerate(own)])
            for j in range(len(own) + 1)
        ]
        return np.array(outcomes)

    def mean(self):
        before = np.exp(self.low[0])  # until when every unit survives
        return before + self.integral(self.survival, atol=1e-12 * before, rtol=1e-9).sum()

    def informations(self):
        """Of a unit that is watched until it fails, watched until the last time, and inspected."""
        chances = np.maximum(self.chances, TOLERANCE * RARE)

        def moments(time):
            """E[(1, score) score'] within each cell, all of which are near 1 in size."""
            weight = self.densities(time) / chances[np.searchsorted(self.times, time)].T
            score = np.where(weight[:, None] > 0, self.scores(time)[:-1], 0)
            extended = np.concatenate([weight[:, None], weight[:, None] * score], axis=1)
            return extended[:, :, None] * score[:, None]

        found = self.integral(moments, atol=1e-7, rtol=1e-7)
        score, square = found[:, :, 0], found[:, :, 1:]
        watched = np.einsum("im,impq->ipq", chances, square)
        inspected = np.einsum("im,imp,imq->ipq", chances, score, score)
        left, last = self.survival(self.times[-1:]), self.scores(self.times[-1:])[-1]
        survivors = left * last @ last.T if left > 0 else 0
        return watched.sum(0), watched[:-1].sum(0) + survivors, inspected[:-1].sum(0) + survivors


def log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def random_modes(rng):
    """A steep mode, a shallow one, and sometimes a third of any shape."""
    modes, apart = [], rng.choice([3, 30, 1e4])
    for i, shapes in enumerate([(3, 80), (0.3, 1.5), (0.3, 50)][: 2 + (rng.random() < 0.25)]):
        distribution = rng.choice([alt.Weibull] * 3 + list(FORMULAS)[i == 0 :])
        shape = 1.0 if distribution is alt.Exponential else log_uniform(rng, *shapes)
        shape = 1 / shape if distribution is alt.Lognormal else shape
        relation = rng.choice([*RELATIONS, None][: 3 + (i > 0)])
        slope = RELATIONS[relation][0] * rng.uniform(0.3, 2.5) if relation else 0.0
        scale = SCALE * (log_uniform(rng, apart**-0.5, apart) if i else 1)
        modes.append(Mode(distribution, relation, np.log(scale), slope, shape))
    return modes


def constant(level):
    return History(level, np.zeros(1), np.array([level]), np.zeros(1))


def random_history(rng, modes, kind, span):
    levels = rng.uniform(30, 90, 3)
    if kind == "constant":
        return constant(levels[0])
    if kind == "ramp":
        start, climb = rng.choice([0.0, 30.0]), levels[0] / span
        stress = alt.Profile.ramp(climb, start)
        return History(stress, np.zeros(1), np.array([start]), np.array([climb]))
    if kind == "steps":
        begin = np.append(0, np.cumsum(rng.uniform(0.1, 0.6, 2))) * span
        return History(alt.Profile.steps(levels, begin[1:]), begin, levels, np.zeros(3))
    # The period is set by the longest life, so that the reference can visit every cycle.
    longest = min(mode.marks(constant(levels[:2].min()))[-1] for mode in modes)
    period = longest / log_uniform(rng, 5, 20_000 if rng.random() < 0.15 else 500)
    begin = np.array([0, rng.uniform(0.1, 0.9) * period])
    if rng.random() < 0.7:
        stress = alt.Profile.steps(levels[:2], begin[1:]).repeat(period)
        return History(stress, begin, levels[:2], np.zeros(2), period)
    corners = levels[[0, 1, 0]]
    stress = alt.Profile.through(zip([*begin, period], corners, strict=True)).repeat()
    climb = np.diff(corners) / np.diff(begin, append=period)
    return History(stress, begin, levels[:2], climb, period)


def errors_of(modes, history, times):
    """The relative error of each of altlib's answers, by name."""
    life, stress = life_of(modes), history.stress
    reference = Reference(modes, history, times)
    chances, errors = reference.chances, {}
    assert abs(chances.sum() - 1) < 1e-8, "the reference has lost some units"

    for name, own in zip(life.modes, chances.T, strict=True):
        got = [*life.mode_probability(name, stress, times), life.mode_probability(name, stress)]
        right = np.cumsum(own)
        errors[f"chance of {name}"] = np.max(np.abs(got - right) / np.maximum(right, RARE))

    errors["mean"] = abs(life.mean(stress) / reference.mean() - 1)

    # One unit in each cell that is not too rare, so that a rare cell counts as much as any.
    interval, mode = np.nonzero(chances[:-1] > RARE)
    if len(mode):
        ends = {"lower": np.append(0, times)[interval], "upper": times[interval]}
        table = pd.DataFrame(ends | {"mode": np.array(list(life.modes))[mode]})
        got = alt.loglik(life, alt.read_data(table, failed=True), stress)
        errors["log-likelihood"] = abs(got - np.log(chances[interval, mode]).sum()) / len(mode)

    basis = linalg.block_diag(*(m.to_altlib * list(m.natural_steps.values()) for m in modes))
    schemes = {"to the end": None, "watched": alt.TypeI(times[-1])}
    schemes["inspected"] = alt.Inspections(times)
    for (name, censoring), right in zip(schemes.items(), reference.informations(), strict=True):
        plan = alt.Plan([alt.Group(stress)], 1, censoring)
        got = basis.T @ alt.information(life, plan, warn=False).to_numpy() @ basis
        size = np.sqrt(np.diag(right) + RARE / TOLERANCE**0.5)
        errors[f"information, {name}"] = np.max(np.abs(got - right) / np.outer(size, size))
    return errors


def check_modes(seed):
    """Assert that chances, the mean, a likelihood and the information are right to TOLERANCE."""
    rng = np.random.default_rng(seed)
    kind = str(rng.choice(["constant", "steps", "ramp", "repeating"]))
    modes = random_modes(rng)
    span = min(mode.marks(constant(MIDDLE))[HAZARDS == 2][0] for mode in modes)
    history = random_history(rng, modes, kind, span)
    times = span * log_uniform(rng, 0.3, 5) * np.sort(rng.uniform(0.05, 1, rng.integers(1, 5)))
    errors = errors_of(modes, history, times)
    wrong = {name: f"{error:.1e}" for name, error in errors.items() if not error < TOLERANCE}
    assert not wrong, f"seed {seed}, {kind}: {wrong}"
    return kind
