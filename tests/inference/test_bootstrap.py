import numpy as np
import pandas as pd
import pytest
from scipy import stats

import altlib as alt
from altlib.inference.fitting import sample_of
from altlib.simulation.replay import Replay
from tests.cases import life, table
from tests.random_bootstraps import SCHEMES, check_bootstrap

EXPONENTIAL = alt.Model(alt.Exponential())


def replayed(fit, replicates=200):
    return Replay(fit.life, sample_of(fit))(replicates, np.random.default_rng(0))


def test_the_bootstrap_of_a_failure_censored_exponential_is_a_gamma():
    fit = alt.fit(
        EXPONENTIAL, table(time=[1, 2, 4, 7, 7], failed=[1, 1, 1, 1, 0], count=[1, 1, 1, 1, 6])
    )
    means = np.exp(fit.bootstrap(4000, rng=1)["intercept"])
    exact = stats.gamma(4, scale=56 / 16)
    assert stats.kstest(means, exact.cdf).pvalue > 0.01
    estimate = fit.quantile(1 - np.exp(-1), method="bootstrap", replicates=4000, rng=1)
    assert [estimate.lower, estimate.upper] == pytest.approx(exact.ppf([0.025, 0.975]), rel=0.06)


@pytest.mark.parametrize(
    "censoring", [alt.TypeI(12), alt.TypeII(0.6), alt.Inspections([4, 8, 12], [0.3, 0.2])], ids=repr
)
@pytest.mark.slow
def test_the_censoring_read_from_data_replays_the_plan_that_made_them(censoring):
    plan = alt.Plan([alt.Group(55, 0.5), alt.Group(70, 0.5)], 300, censoring)
    data = alt.simulate(life(), plan, rng=2)[:]  # a copy that does not know its plan
    fit = alt.fit(life().model, data)
    planned, inferred = fit.bootstrap(400, plan=plan), fit.bootstrap(400, rng=1)
    assert inferred.std().to_numpy() == pytest.approx(planned.std().to_numpy(), rel=0.15)
    blocks = Replay(fit.life, sample_of(fit))(2000, np.random.default_rng(0))
    assert (sum(block.count.sum(axis=1) for block in blocks) == 300).all()
    failures = sum(block.count.sum(axis=1) for block in blocks if block.kind != "right")
    assert failures.mean() == pytest.approx(alt.expected_failures(fit.life, plan).sum(), rel=0.04)
    assert (failures.std() == 0) == isinstance(censoring, alt.TypeII)


def test_staggered_stopping_times_are_replayed():
    rng = np.random.default_rng(3)
    lives, stops = rng.exponential(10, 400), rng.uniform(0, 20, 400)
    fit = alt.fit(EXPONENTIAL, table(time=np.minimum(lives, stops), failed=lives < stops))
    assert fit.bootstrap(1000)["intercept"].std() == pytest.approx(
        fit.data.failures**-0.5, rel=0.07
    )


def test_bootstrap_samples_with_no_estimate_are_counted_and_warned_of():
    fit = alt.fit(EXPONENTIAL, table(time=[3, 6, 10], failed=[1, 1, 0], count=[1, 1, 20]))
    missing = 2000 - len(fit.bootstrap())
    assert missing == pytest.approx(2000 * fit.life.reliability(10) ** 22, rel=0.2)
    with pytest.warns(alt.AltWarning, match=f"{missing} of the 2000 bootstrap samples"):
        fit.parameter("intercept", method="bootstrap")


def test_inspections_that_overlap_cannot_be_replayed():
    fit = alt.fit(EXPONENTIAL, table(lower=[1, 2, 0, 6], upper=[3, 5, 4, np.inf]))
    with pytest.raises(alt.DataError, match="inspected at different times.*profile"):
        fit.bootstrap()


@pytest.mark.parametrize("seed", range(2 * len(SCHEMES)))
@pytest.mark.slow
def test_the_spread_is_that_of_direct_simulation_with_set_and_measured_stresses(seed):
    assert check_bootstrap(seed) == "agreed"


@pytest.mark.parametrize("noise", [0, 0.3])
@pytest.mark.parametrize("digits", [1, 6])
def test_each_oven_keeps_its_own_end_despite_an_early_removal(noise, digits):
    rng, ends = np.random.default_rng(1), np.repeat([18.0, 9, 5], 60)
    stress = (np.repeat([45.0, 60, 80], 60) + rng.normal(0, noise, 180)).round(digits)
    lives, stops = life().quantile(rng.random(180), stress), ends.copy()
    stops[0] = 0.01
    data = table(time=np.minimum(lives, stops), failed=lives < stops, s=stress)
    for block in replayed(alt.fit(life().model, data)):
        end, used = ends[block.history], block.count > 0
        assert (block.time <= end)[used].all()
        if block.kind == "right":
            assert ((block.time == end) | (block.time == 0.01))[used].all()
            assert (block.count * (block.time == 0.01)).sum(axis=1).max() == 1


@pytest.mark.parametrize("censoring", [alt.TypeI(9), alt.Inspections(np.arange(1, 10))], ids=repr)
def test_measured_stresses_take_no_more_columns_than_a_few_for_each_unit(censoring):
    groups = [alt.Group(s, 1 / 300) for s in np.linspace(50, 70, 300)]
    data = alt.simulate(life(), alt.Plan(groups, 300, censoring), rng=1)[:]
    blocks = replayed(alt.fit(life().model, data))
    assert len(blocks) <= 3 and sum(len(block.history) for block in blocks) <= 3 * 300


def test_causes_are_masked_as_often_as_in_the_data():
    model = alt.Model(alt.Parallel(alt.Weibull(), alt.Weibull()))
    truth = model.at({"intercept": 0, "shape1": 1, "shape2": 3})
    data = alt.simulate(truth, alt.Plan([alt.Group(None)], 200, masking=0.2), rng=1)[:]
    masked = sum(b.count.sum() for b in replayed(alt.fit(model, data)) if not b.cause) / 200
    assert masked == pytest.approx((data["cause"] == 0).sum(), rel=0.05)


def test_a_step_at_the_moment_of_a_failure_asks_for_the_plan():
    plan = alt.Plan([alt.Group(50, then=80, after=0.4)], 60, alt.TypeII(0.9))
    fit = alt.fit(life().model, alt.simulate(life(), plan, rng=1)[:], warn=False)
    with pytest.warns(alt.AltWarning, match="just as a unit failed.*plan="):
        fit.bootstrap(10)
    assert len(fit.bootstrap(10, plan=plan)) == 10


def test_units_inspected_each_at_its_own_times_ask_for_the_plan():
    rng = np.random.default_rng(1)
    lives = life().quantile(rng.random(200), stress := rng.uniform(50, 70, 200))
    lower, upper = lives * rng.uniform(0.5, 1, 200), lives * rng.uniform(1, 2, 200)
    with pytest.raises(alt.DataError, match="inspected at different times.*plan="):
        alt.fit(life().model, table(lower=lower, upper=upper, s=stress)).bootstrap()


def test_survivors_at_time_zero_change_nothing():
    times, failed = [450, 800, 1300, 2000], [1, 1, 1, 0]
    plain, padded = table(time=times, failed=failed), table(time=[*times, 0], failed=[*failed, 0])
    assert (
        alt.fit(EXPONENTIAL, padded).bootstrap(50).equals(alt.fit(EXPONENTIAL, plain).bootstrap(50))
    )


def test_sudden_death_is_replayed_as_the_least_of_each_set():
    # Eight fixtures of five, each stopped at its first failure: the total time on test is a gamma.
    firsts = np.array([3.0, 5, 8, 13, 21, 34, 55, 89])
    data = table(time=np.tile(firsts, 2), failed=np.repeat([1, 0], 8), count=np.repeat([1, 4], 8))
    means = np.exp(alt.fit(EXPONENTIAL, data).bootstrap(3000)["intercept"])
    assert stats.kstest(means, stats.gamma(8, scale=5 * firsts.sum() / 64).cdf).pvalue > 0.01


def test_an_early_removal_leaves_the_stop_at_its_failure_count():
    data = table(
        time=[50, 100, 300, 420, 730, 730], failed=[0, 1, 1, 1, 1, 0], count=[1] * 5 + [14]
    )
    failures, survivors = replayed(alt.fit(EXPONENTIAL, data))
    assert (failures.count.sum(axis=1) == 4).all()
    last = (failures.time * failures.count).max(axis=1, keepdims=True)
    assert ((survivors.time == last) | (survivors.time == 50))[survivors.count > 0].all()


@pytest.mark.parametrize("order", [[80] * 20 + [50] * 30, [50, 50, 80] * 15, [80, 65, 80, 50] * 10])
def test_ovens_given_by_label_are_replayed_as_their_levels_are(order):
    stress = np.array(order, dtype=float)
    lives = life().quantile(np.random.default_rng(0).random(len(stress)), stress)
    rows = pd.DataFrame({"time": np.minimum(lives, 12), "failed": lives < 12})
    ovens = {f"at {s}": {"s": s} for s in order}
    labelled = alt.read_data(rows.assign(oven=[f"at {s}" for s in order]), profiles={"oven": ovens})
    ours, plain = (
        alt.fit(life().model, data).bootstrap(50)
        for data in (labelled, alt.read_data(rows.assign(s=stress)))
    )
    assert ours.to_numpy() == pytest.approx(plain.to_numpy(), rel=1e-6)


def inspected_from_entry(entry, looks, rng):
    """Weibull lives beyond each entry, each seen at its row of `looks` and stopped at the last."""
    lives = 1000 * np.sqrt((entry / 1000) ** 2 + rng.exponential(size=len(entry)))
    lower = np.where(looks < lives[:, None], looks, 0).max(axis=1)
    upper = np.where(looks >= lives[:, None], looks, np.inf).min(axis=1)
    return {"lower": np.maximum(lower, entry), "upper": upper, "entry": entry}


@pytest.mark.parametrize("ages", [np.arange(200.0, 800), [0.0, 450], [0.0, 300], [100.0, 130, 700]])
@pytest.mark.parametrize("by_age", [True, False])
@pytest.mark.slow
def test_late_entrants_are_inspected_by_age_or_from_entry_as_they_were(ages, by_age):
    rng = np.random.default_rng(1)
    entry = rng.choice(ages, 300)
    looks = np.array([300.0, 600, 900]) + (0 if by_age else 1) * entry[:, None]
    fit = alt.fit(alt.Model(alt.Weibull()), table(**inspected_from_entry(entry, looks, rng)))
    blocks = [block for block in replayed(fit, 2000) if block.kind != "right"]
    found = dict.fromkeys([300, 600, 900], 0.0)
    for block in blocks:
        timed = block.time - (0 if by_age or block.entry is None else block.entry)
        for look in found:
            found[look] += block.count[timed == look].sum() / 2000
    # Each look finds those that outlast the one before, given that they outlasted their entry.
    law = stats.weibull_min(fit.params["shape"], scale=fit.life.scale())
    working = law.sf(np.maximum(looks, entry[:, None])) / law.sf(entry)[:, None]
    expected = -np.diff(working, prepend=1).sum(axis=0)
    assert list(found.values()) == pytest.approx(expected, abs=0.7)
    assert sum(block.count.sum() for block in blocks) / 2000 == pytest.approx(sum(found.values()))


def test_late_entrants_that_are_taken_off_between_rounds_can_be_replayed():
    rng = np.random.default_rng(2)
    entry = rng.uniform(100, 500, 200).round()
    looks = np.minimum([300.0, 600, 900], entry[:, None] + rng.uniform(200, 900, (200, 1)).round())
    fit = alt.fit(alt.Model(alt.Weibull()), table(**inspected_from_entry(entry, looks, rng)))
    assert fit.bootstrap(400).std().to_numpy() == pytest.approx(fit.se.to_numpy(), rel=0.2)


@pytest.mark.parametrize("plan", [None, alt.Plan([alt.Group(None)], 4)])
def test_late_entrants_that_cannot_be_replayed_are_not_asked_for_a_plan(plan):
    data = table(lower=[1, 2, 0.7, 6], upper=[3, 5, 4, np.inf], entry=[0.5, 0.2, 0.1, 1])
    fit = alt.fit(EXPONENTIAL, data)
    with pytest.raises(alt.DataError, match='cannot be replayed. Use method="profile".$'):
        fit.bootstrap(plan=plan)
    assert np.isfinite(fit.quantile(0.1, method="profile").upper)
