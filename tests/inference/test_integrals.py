"""A mode's chance, means and information where a fixed rule fails, against scipy or a formula."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

import altlib as alt
from tests.cases import gradient, integrated

WEAR = alt.Model(alt.Weibull(), alt.Arrhenius("c"))
RISKS = alt.CompetingRisks({"wear": WEAR, "random": alt.Model(alt.Exponential())})
READOUTS = [168, 500, 800, 1000]


def x(celsius):
    return 11605 / (celsius + 273.15)


def wear(shape, scale=1000, at=85):
    return {"intercept": np.log(scale) - 0.7 * x(at), "c": 0.7, "shape": shape}


def risks(shape, mttf=3000):
    return RISKS.at({"wear": wear(shape), "random": {"intercept": np.log(mttf)}})


def cells(life, celsius, since, until):
    """The chances of a random failure and of wearing out within an interval, by scipy."""
    intercept, energy, shape, log_mttf = life.params
    scale, rate = np.exp(intercept + energy * x(celsius)), np.exp(-log_mttf)

    def survival(t):
        return np.exp(-rate * t - (t / scale) ** shape)

    breaks = np.clip(scale * np.array([1, 40 ** (1 / shape)]), since, until)
    random = rate * integrate.quad(survival, since, until, points=breaks, epsabs=0, epsrel=1e-12)[0]
    return np.array([random, survival(since) - survival(until) - random])


@pytest.mark.parametrize("mttf", [1e4, 3e5, 1e9])
@pytest.mark.parametrize("shape", [0.3, 4, 12, 200])
def test_the_chance_of_a_random_failure_beside_a_steep_wear_out(mttf, shape):
    life = risks(shape, mttf)
    assert life.mode_probability("random", 85, 3000) == pytest.approx(cells(life, 85, 0, 3000)[0])
    # A constant hazard acts for the whole of the mean life.
    assert life.mode_probability("random", 85) == pytest.approx(life.mean(85) / mttf, rel=1e-8)


def test_a_fit_to_inspected_modes_of_which_one_is_over_early():
    plan = alt.Plan([alt.Group(85, 0.5), alt.Group(150, 0.5)], 1000, alt.Inspections(READOUTS))
    data = alt.simulate(risks(8), plan, rng=1)

    def loglik(life):
        total = 0
        rows = zip(data.lower, data.upper, data.count, data["c"], data["mode"], strict=True)
        for since, until, count, celsius, mode in rows:
            if until == np.inf:
                total += count * np.log(life.reliability(since, celsius))
            else:
                total += count * np.log(cells(life, celsius, since, until)[int(mode == "wear")])
        return total

    fit = alt.fit(RISKS, data)
    assert fit.loglik == pytest.approx(loglik(fit.life), abs=1e-7)
    # Along these directions the log-likelihood should be flat, and curve by exactly -1.
    for direction in np.linalg.cholesky(fit.cov).T:
        up, down = (loglik(RISKS.at(fit.params + h * direction)) for h in (0.01, -0.01))
        assert abs(up - down) / 0.02 < 1e-3
        assert (up + down - 2 * fit.loglik) / 1e-4 == pytest.approx(-1, abs=2e-3)


@pytest.mark.parametrize("shape", [3, 10, 40])
def test_the_information_of_inspected_modes_is_that_of_the_multinomial_cells(shape):
    def chances(life):
        spans = zip([0, *READOUTS], READOUTS, strict=False)
        failing = [cells(life, 150, *span) for span in spans]
        return np.append(failing, life.reliability(READOUTS[-1], 150))

    life = risks(shape)
    p, slopes = chances(life), gradient(chances, life)
    possible = p > 1e-13
    expected = 200 * (slopes[:, possible] / p[possible]) @ slopes[:, possible].T
    plan = alt.Plan([alt.Group(150)], 200, alt.Inspections(READOUTS))
    assert_allclose(alt.information(life, plan, warn=False), expected, rtol=1e-5, atol=1e-6)


def mean_under_steps(shape, rates, lengths):
    """Of a Weibull life. Within a step, the integral of exp(-e^shape) is an incomplete gamma."""
    exposure = np.cumsum([0, *(rates * lengths)])
    hazard = exposure**shape
    area = special.gamma(1 + 1 / shape) * special.gammainc(1 / shape, hazard)
    return (np.diff(np.where(hazard < 1e-30, exposure, area)) / rates).sum()


@pytest.mark.parametrize("days", [200, 202, 3000])
@pytest.mark.parametrize("shape", [0.5, 1, 3, 30])
def test_the_mean_under_a_long_log(days, shape):
    day = np.arange(days)
    levels = np.where(day % 60 > 56, 110, 25) + np.sin(day)
    life = WEAR.at(wear(shape, 87_600, at=25))
    expected = mean_under_steps(shape, 1 / life.scale(levels), np.append([24] * (days - 1), np.inf))
    assert life.mean(alt.Profile.steps(levels, 24 * day[1:])) == pytest.approx(expected, rel=1e-8)


DAY = alt.Profile.steps([25, 110], [22]).repeat(24)


@pytest.mark.parametrize("scale", [2, 60, 3000])  # in hours at 110 C, of which a day has 2
@pytest.mark.parametrize("shape", [0.7, 3, 80])
def test_the_mean_and_a_mode_s_chance_under_a_daily_cycle(scale, shape):
    life, days = WEAR.at(wear(shape, scale, at=110)), 150_000
    rates, lengths = np.tile(1 / life.scale([25, 110]), days), np.tile([22, 2], days)
    with np.errstate(over="ignore"):
        assert life.mean(DAY) == pytest.approx(mean_under_steps(shape, rates, lengths), rel=1e-7)
    both = RISKS.at({"wear": life.params, "random": {"intercept": np.log(10 * scale)}})
    expected = both.mean(DAY) / (10 * scale)
    assert both.mode_probability("random", DAY) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("shape", [2, 60])
def test_the_failures_of_thousands_of_cycles_add_up(shape):
    life = RISKS.at({"wear": wear(shape, 5000, at=110), "random": {"intercept": 12}})
    end = life.quantile(0.9, DAY)
    chances = [life.mode_probability(mode, DAY, end) for mode in ("wear", "random")]
    assert sum(chances) == pytest.approx(0.9, rel=1e-7)
    plan = alt.Plan([alt.Group(DAY)], 100, alt.TypeI(end))
    assert alt.expected_failures(life, plan).sum() == pytest.approx(90, rel=1e-7)
    # A constant hazard's information is its expected number of failures.
    information = alt.information(life, plan, warn=False).iloc[-1, -1]
    assert information == pytest.approx(100 * chances[1], rel=1e-7)


@pytest.mark.parametrize("shape", [0.2, 1, 500])
@pytest.mark.parametrize("rest", [0, 1e6])
def test_a_weibull_s_information_after_a_rest_is_the_textbook_s(shape, rest):
    model = alt.Model(alt.Weibull(), alt.InversePower("v"))
    life = model.at({"intercept": 0, "v": 2, "shape": shape})
    plan = alt.Plan([alt.Group(alt.Profile.steps([0, 1], [rest]) if rest else 1)], 1)
    found = np.diag(alt.information(life, plan, warn=False))[[0, 2]]
    expected = [shape**2, (np.pi**2 / 6 + (1 - np.euler_gamma) ** 2) / shape**2]
    assert_allclose(found, expected, rtol=1e-7)


@pytest.mark.parametrize("after", [0.05, 0.28, 0.6])
def test_the_failures_after_a_switch_that_may_come_too_late(after):
    life, n, end = WEAR.at(wear(4.8)), 12, 500
    faster = life.acceleration_factor(125, 85)
    at_the_switch = stats.beta(n * after, n * (1 - after) + 1)  # the share of the population failed

    def later(failed):
        time = life.quantile(failed, 85)
        by_the_end = life.cdf(time + (end - time) * faster, 85)
        return at_the_switch.pdf(failed) * (by_the_end - failed) / (1 - failed)

    share = integrate.quad(later, 0, life.cdf(end, 85), epsabs=0, epsrel=1e-9)[0]
    plan = alt.Plan([alt.Group(85, then=125, after=after)], n, alt.TypeI(end))
    expected = n * (1 - after) * share
    assert alt.expected_failures(life, plan)[1, 2] == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize(
    "function",
    [
        lambda v: -np.maximum(v - 6.1, 0),
        lambda v: np.where(v > 6.1, -3, 0),
        lambda v: np.sin(v * np.pi) - v,
        lambda v: -np.sqrt(v),
    ],
    ids=["a kink", "a jump", "a wave", "a root"],
)
def test_exposure_along_a_ramp_under_a_term_that_is_not_smooth(function):
    model = alt.Model(alt.Weibull(), alt.Term("term", function, "v"))
    life = model.at({"intercept": 3, "term": 0.8, "shape": 2})
    for ramp in alt.Profile.ramp(1), alt.Profile.through([(0, 0), (12, 12)]):
        expected = integrated(lambda t: 1 / life.scale(t), 10, [6.1])
        assert life.exposure(10, ramp) == pytest.approx(expected, rel=1e-6)
        assert life.cdf(life.quantile(0.7, ramp), ramp) == pytest.approx(0.7, rel=1e-6)


def test_an_answer_whose_integral_falls_short_says_so_every_time():
    life = RISKS.at({"wear": wear(0.004), "random": {"intercept": 8}})
    plan = alt.Plan([alt.Group(85, 0.5), alt.Group(150, 0.5)], 100, alt.Inspections(READOUTS))
    for _ in range(2):
        with pytest.warns(alt.AltWarning, match="integral could not be refined"):
            life.mode_probability("wear", 85, 1000)
        with pytest.warns(alt.AltWarning, match="integral could not be refined"):
            alt.DOptimal()(life, plan, warn=False)


@pytest.mark.parametrize(
    "band",
    [lambda f: np.abs(f - 437) < 5, lambda f: np.exp(-(((f - 437) / 3) ** 2) / 2)],
    ids=["sharp", "smooth"],
)
def test_a_sweep_through_a_narrow_resonance(band):
    model = alt.Model(alt.Exponential(), alt.Term("band", lambda f: -1.0 * band(f), "f"))
    life = model.at({"intercept": 7, "band": 3})
    expected = integrated(lambda t: 1 / life.scale(10 + 19.9 * t), 100, np.arange(422, 433) / 19.9)
    for sweep in alt.Profile.through([(0, 10), (100, 2000)]), alt.Profile.ramp(19.9, 10):
        assert life.exposure(100, sweep) == pytest.approx(expected, rel=1e-6)
        assert (np.diff(life.exposure(np.linspace(1, 100, 300), sweep)) > 0).all()
    up_and_down = alt.Profile.through([(0, 10), (1, 2000), (2, 10)]).repeat()
    assert life.mean(up_and_down) == pytest.approx(100 / expected, rel=1e-5)  # less a ripple


def test_a_smooth_term_under_a_cycle_that_touches_0_needs_no_warning():
    def life_under(relation, slope):
        model = alt.Model(alt.Weibull(), relation)
        return model.at({"intercept": 8, "v": slope, "shape": 2})

    cycle = alt.Profile.through([(0, 0), (20, 9), (50, 0)]).repeat()
    by_term = life_under(alt.Term("v", lambda v: -np.log(v + 1e-300), "v"), 0.5)
    assert by_term.mean(cycle) == pytest.approx(life_under(alt.InversePower("v"), 0.5).mean(cycle))


@pytest.mark.parametrize("shape", [0.8, 3, 40])
@pytest.mark.parametrize("weeks", [0.3, 2.5, 90])
def test_the_mean_under_an_hourly_log_that_repeats(weeks, shape):
    levels = 35 + 10 * np.sin(np.arange(168) / 4) + 40 * (np.arange(168) > 160)
    life = WEAR.at(wear(shape, 168 * weeks, at=45))
    rates = np.tile(1 / life.scale(levels), 8000)
    with np.errstate(over="ignore"):
        expected = mean_under_steps(shape, rates, 1)
    week = alt.Profile.steps(levels, np.arange(1, 168)).repeat(168)
    assert life.mean(week) == pytest.approx(expected, rel=1e-7)


def test_a_question_with_empty_arrays_has_an_empty_answer():
    assert risks(2).mean([]).shape == risks(2).mode_probability("wear", 85, []).shape == (0,)


SWEEP = alt.Profile.through([(0, 10), (100, 2000)])


def test_a_sweep_through_forty_resonances():
    centres = np.linspace(100, 1900, 40)
    bands = alt.Term("f", lambda f: -1.0 * (np.abs(f[..., None] - centres) < 1.5).any(-1), "f")
    life = alt.Model(alt.Exponential(), bands).at({"intercept": 0, "f": 3})
    assert life.exposure(100, SWEEP) == pytest.approx(100 * (1 + 120 / 1990 * np.expm1(3)))


@pytest.mark.parametrize("width", [200, 10, 0.5])
def test_a_sweep_through_the_sharp_peak_of_a_smooth_term(width):
    peak = alt.Term("f", lambda f: ((f - 437) / width) ** 2, "f")
    life = alt.Model(alt.Exponential(), peak).at({"intercept": 0, "f": 1})
    area = width * np.sqrt(np.pi) * (1 + special.erf(427 / width)) / 2
    assert life.exposure(100, SWEEP) == pytest.approx(area / 19.9)


def test_a_term_far_from_its_origin():
    kinked = alt.Term("v", lambda v: np.maximum(v, 1000.5), "v")
    life = alt.Model(alt.Exponential(), kinked).at({"intercept": 11 * 1000.5, "v": -11})
    ramp = alt.Profile.through([(0, 1000), (1, 1001)])
    assert life.exposure(1, ramp) == pytest.approx(0.5 + np.expm1(5.5) / 11)


@pytest.mark.parametrize(
    "ramp", [alt.Profile.through([(0, 100), (100, 200)]), alt.Profile.ramp(1, 100)], ids=repr
)
@pytest.mark.parametrize(
    ("function", "slope", "exposure"),
    [
        (lambda v: np.sqrt(v - 100), 3, 2 / 9),
        (np.vectorize(math.log), -1, (199**2 - 100**2) / 2),
        (np.vectorize(lambda v: math.log(math.exp(v / 100))), -1, 100 * (np.exp(1.99) - np.e)),
    ],
    ids=["a root from 100", "vectorized", "overflows far beyond"],
)
def test_terms_as_people_write_them(ramp, function, slope, exposure):
    model = alt.Model(alt.Exponential(), alt.Term("v", function, "v"))
    assert model.at({"intercept": 0, "v": slope}).exposure(99, ramp) == pytest.approx(exposure)
