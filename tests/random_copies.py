"""Nothing changes when a caller alters an argument afterwards, or pickles or copies a result."""

import copy
import pickle

import numpy as np
import pandas as pd

import altlib as alt
from tests.random_cases import random_case


def spoil(given):
    """Alter every number in a dict, list, array or table, in place."""
    if isinstance(given, np.ndarray | pd.Series | pd.DataFrame):
        given *= 0.5
    elif isinstance(given, dict | list):
        for key in list(given) if isinstance(given, dict) else range(len(given)):
            spoil(given[key])
            if isinstance(given[key], float):
                given[key] *= 0.5


def clones(thing):
    return [copy.copy(thing), copy.deepcopy(thing), pickle.loads(pickle.dumps(thing))]


def scenes(seed):
    """By name: some arguments, a function that makes an object of them, and a question for it."""
    truth, plan = random_case(seed)
    rng, model = np.random.default_rng([seed, 2]), truth.model
    names = [relation.name for relation in model.relations]
    form = [np.array, list, pd.Series][rng.integers(3)]
    use = {name: np.array(rng.uniform(30, 50)) for name in names}
    stress = {name: form(rng.uniform(30, 90, 40)) for name in names}
    times = truth.quantile(rng.random(40), stress)
    data, span = alt.read_data(pd.DataFrame({"time": times})), float(np.median(times))
    last = dict(truth.params.iloc[-1:])
    last = {name: np.array(value) for name, value in last.items()}
    grid = form(span * np.arange(1.0, 5))

    def planned(groups=plan.groups, censoring=plan.censoring):
        return alt.simulate(truth, alt.Plan(groups, 20, censoring), rng=1).lower

    def studied(estimator):
        return alt.study(truth, plan, estimator, 3, rng=1).table["mean"]

    def refitted(fit):
        return np.append(fit.bootstrap(3), fit.quantile(0.1, dict.fromkeys(names, 40)).lower)

    return {
        "life": ([truth.params], model.at, lambda life: life.params),
        "fit": (
            [stress, last],
            lambda s, held: alt.fit(model, data, s, fixed=held, warn=False),
            refitted,
        ),
        "data": ([pd.DataFrame({"time": times} | stress)], alt.read_data, lambda d: d.to_frame()),
        "steps": (
            [form([40.0, 50, 60, 70, 80]), grid],
            alt.Profile.steps,
            lambda profile: profile(times),
        ),
        "through": ([[[0.0, 40.0], [span, 70.0]]], alt.Profile.through, lambda p: p(times)),
        "inspections": (
            [grid, form([0.1, 0.2, 0.3])],
            alt.Inspections,
            lambda scheme: planned(censoring=scheme),
        ),
        "group": ([use], alt.Group, lambda group: planned([group])),
        "burr": (
            [np.array(2.0)],
            alt.BurrXII,
            lambda d: alt.Model(d).at({"intercept": 0, "shape": 2}).cdf(1),
        ),
        "quantile criterion": (
            [np.array(0.1), use],
            alt.QuantileVariance,
            lambda c: c(truth, plan, warn=False),
        ),
        "reliability criterion": (
            [np.array(span), use],
            alt.ReliabilityVariance,
            lambda c: c(truth, plan, warn=False),
        ),
        "family": (
            [np.array([30.0, 90.0]), np.array(0.2)],
            lambda levels, middle: alt.Family.three_level(levels, 50, middle=middle),
            lambda family: [(g.stress, g.share) for g in family(low=40, share=0.5).groups],
        ),
        "estimator": ([last], lambda held: alt.MaximumLikelihood(fixed=held), studied),
    }


def check_copies(seed):
    """Assert that one kind of object answers alike with spoilt arguments, and through each copy."""
    every = scenes(seed)
    given, make, ask = list(every.values())[seed % len(every)]
    try:
        expected = np.array(ask(make(*copy.deepcopy(given))))
    except alt.NotIdentifiableError:
        return "no answer"
    own = copy.deepcopy(given)
    thing = make(*own)
    spoil(own)
    for other in [*clones(thing), thing, *clones(thing)]:  # before and after it has been asked
        np.testing.assert_array_equal(ask(other), expected, err_msg=list(every)[seed % len(every)])
    return "unchanged"
