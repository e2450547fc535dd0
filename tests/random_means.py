"""The mean life under a long log of stress, against closed forms.

The mean is the integral of R over time. While the stress holds, exposure grows at a fixed rate, so
a step adds (T(exposure at its start) - T(exposure at its end)) / rate, where T(e) is the integral
of R from e to infinity at scale 1.
"""

import numpy as np
from scipy import special

import altlib as alt
from tests.random_modes import log_uniform

TOLERANCE = 1e-6
MOST_STEPS = 200_000  # that the reference writes out, for a log that repeats


def weibull_tail(e, k):
    return special.gamma(1 + 1 / k) * special.gammaincc(1 / k, e**k)


def lognormal_tail(e, sigma):
    z = np.log(np.maximum(e, 1e-300)) / sigma
    return np.exp(sigma**2 / 2) * special.ndtr(sigma - z) - e * special.ndtr(-z)


def gamma_tail(e, k):
    return k * special.gammaincc(k + 1, e) - e * special.gammaincc(k, e)


# distribution: (the name of its shape, the range of that, T)
TAILS = {
    alt.Weibull: ("shape", (0.5, 30), weibull_tail),
    alt.Lognormal: ("sigma", (0.05, 1.2), lognormal_tail),
    alt.Gamma: ("shape", (0.4, 30), gamma_tail),
}


def random_log(rng):
    """The lengths and levels of up to 5,000 steps: noise, with spells or spikes of high stress."""
    count = round(log_uniform(rng, 20, 5000))
    lengths = np.ones(count) if rng.random() < 0.5 else rng.exponential(size=count) + 0.01
    spell = max(round(count * rng.uniform(0.02, 0.4)), 2)
    in_spell = (np.arange(count) + rng.integers(spell)) % spell < max(spell // 10, 1)
    is_high = in_spell if rng.random() < 0.7 else rng.random(count) < 0.02
    levels = np.where(is_high, log_uniform(rng, 1.5, 10), 1) * rng.uniform(0.9, 1.1, count)
    return lengths, levels


def life_at(distribution, scale, exponent, **shape):
    """Its rate of exposure is stress^exponent / scale."""
    model = alt.Model(distribution(), alt.InversePower("s"))
    return model.at({"intercept": np.log(scale), "s": exponent, **shape})


def stepped(rng, repeats):
    """A life, a log of steps, and the right mean."""
    lengths, levels = random_log(rng)
    distribution = rng.choice([alt.Weibull, *TAILS])
    name, shapes, tail = TAILS[distribution]
    shape, exponent = log_uniform(rng, *shapes), rng.uniform(1, 3)
    stress = alt.Profile.steps(levels, np.cumsum(lengths)[:-1])
    rates, logs_per_life = levels**exponent, log_uniform(rng, 0.05, 3)
    if repeats:
        stress = stress.repeat(np.cumsum(lengths)[-1])
        exposures = np.geomspace(1, 1e6, 100)
        last = exposures[tail(exposures, shape) < 1e-13][0]  # beyond which nothing is left
        cycles = round(log_uniform(rng, 3, MOST_STEPS / len(lengths)))
        logs_per_life = cycles / last
    scale = logs_per_life * (lengths @ rates)
    if repeats:
        lengths, rates = np.tile(lengths, cycles), np.tile(rates, cycles)
    at_changes = np.append(0, np.cumsum(lengths * rates / scale)[:-1])
    remaining = np.append(tail(at_changes, shape), 0)  # the last level holds for ever
    right = np.sum(-np.diff(remaining) * scale / rates)
    return life_at(distribution, scale, exponent, **{name: shape}), stress, right


def joined(rng, repeats):
    """The same for levels joined by lines, and an exponential life whose hazard is stress / scale.

    Along a line on which the hazard is h and changes at the rate c, the integral of R is the fall
    in R erfcx(h / sqrt(2c)) sqrt(pi / 2c), or for c < 0 in R dawsn(h / sqrt(-2c)) sqrt(-2 / c).
    Over endless cycles, each of which a share q survives, the first one's counts 1 / (1 - q) times.
    """
    lengths, levels = random_log(rng)
    lengths = lengths[1:]
    stress = alt.Profile.through(zip(np.append(0, np.cumsum(lengths)), levels, strict=True))
    doses = lengths * (levels[:-1] + levels[1:]) / 2
    scale = doses.sum() * log_uniform(rng, 0.05, 1e4 if repeats else 3)
    hazards, log_survival = levels / scale, -np.append(0, np.cumsum(doses)) / scale
    change = np.diff(hazards) / lengths
    root = np.sqrt(2 * np.abs(change))

    def beyond(end):
        u = hazards[end] / root
        factor = np.where(change > 0, np.sqrt(np.pi) * special.erfcx(u), 2 * special.dawsn(u))
        return np.exp(log_survival[end]) * factor / root

    within = np.sum(beyond(np.s_[:-1]) - beyond(np.s_[1:]))
    life = life_at(alt.Exponential, scale, 1)
    if repeats:
        return life, stress.repeat(), within / -np.expm1(log_survival[-1])
    return life, stress, within + np.exp(log_survival[-1]) / hazards[-1]


def check_mean(seed):
    """Assert that the mean under a random log is right to TOLERANCE."""
    rng = np.random.default_rng(seed)
    kind = stepped if rng.random() < 0.75 else joined
    repeats = rng.random() < 0.5
    life, stress, right = kind(rng, repeats)
    label = kind.__name__ + (", repeating" if repeats else "")
    error = life.mean(stress) / right - 1
    assert abs(error) < TOLERANCE, (
        f"seed {seed}, {label}, {len(stress.change_times)} changes: off by {error:.1e}"
    )
    return label
