"""One random problem, posed in two systems of units. Every answer must be the same in both.

Time and the stress "v" each change by a factor from 1e-9 to 1e9. A temperature "c" stays as it is.
An answer is its numbers, converted back to the first units, or the kind of its error; and the kinds
of its warnings.
"""

import re
import warnings
from typing import NamedTuple

import numpy as np

import altlib as alt
from tests.cases import DISTRIBUTIONS

TOLERANCE = 1e-5
LEVELS = np.array([30.0, 90.0])  # the range of both stresses, in the first units


class Units(NamedTuple):
    """What a time of 1 and a stress of 1 become."""

    time: float = 1.0
    stress: float = 1.0


class Effect(NamedTuple):
    """A relation and a usual slope. When v becomes u v, its x becomes u^power x - logs * ln u."""

    relation: object
    slope: float
    x_at_60: float
    power: float = 0
    logs: float = 0


OF_V = [
    Effect(alt.InversePower("v"), 2.0, -np.log(60), logs=1),
    Effect(alt.LogLinear("v"), -0.03, 60, power=1),
    Effect(alt.Term("root", np.sqrt, "v"), -0.45, 60**0.5, power=0.5),
    Effect(alt.Term("square", np.square, "v"), -2.5e-4, 60**2, power=2),
]
HEAT = Effect(alt.Arrhenius("c"), 0.3, 11605 / 333.15)
BOTH = Effect(alt.Term("both", np.multiply, "c", "v"), -5e-5, 60**2, power=1)


def pick(rng, options):
    return options[rng.integers(len(options))]


def converted(value, slopes, units):
    """An intercept and its {effect: slope} in other units, such that their sum is unchanged."""
    shift = sum(slope * effect.logs for effect, slope in slopes.items()) * np.log(units.stress)
    return value + shift, [slope / units.stress**effect.power for effect, slope in slopes.items()]


def random_mode(rng, units, heated, shape_varies):
    """A life whose scale is near 1 when the stresses are 60, in the first units."""
    distribution, shapes, _ = pick(rng, list(DISTRIBUTIONS.values()))
    if shape_varies:
        distribution, shapes, _ = DISTRIBUTIONS[pick(rng, ["weibull", "lognormal", "gamma"])]
    effects = [pick(rng, OF_V[:2] + OF_V)] + ([HEAT, BOTH][: rng.integers(1, 3)] if heated else [])
    slopes = {effect: effect.slope * rng.uniform(0.4, 2) for effect in effects}
    at_60 = sum(slope * effect.x_at_60 for effect, slope in slopes.items())
    intercept, values = converted(rng.uniform(-0.4, 0.4) - at_60, slopes, units)
    shapes = [value * np.exp(rng.uniform(-0.8, 1)) for value in shapes.values()]
    varying = []
    if shape_varies:
        effect = pick(rng, OF_V)
        slope = effect.slope * rng.uniform(-0.3, 0.3)
        log_shape = np.log(shapes[0]) - slope * effect.x_at_60
        log_shape, shape_slopes = converted(log_shape, {effect: slope}, units)
        shapes, varying = [np.exp(log_shape), *shape_slopes], [effect.relation]
    model = alt.Model(distribution, *(effect.relation for effect in effects), shape=varying)
    values = [intercept + np.log(units.time), *values, *shapes]
    return model.at(dict(zip(model.parameters, values, strict=True)))


def random_profile(rng, kind, span, unit):
    levels = rng.uniform(*LEVELS, 4) * unit
    times = np.cumsum(rng.uniform(0.1, 0.5, 3)) * span
    if kind == "steps":
        return alt.Profile.steps(np.sort(levels[:3]), times[:2])
    if kind == "ramp":
        return alt.Profile.ramp(levels[0] / span, start=pick(rng, [0, 30]) * unit)
    if kind == "lines":
        return alt.Profile.through(zip([0, *times], levels, strict=True))
    if kind == "resting":
        return alt.Profile.steps([levels[0], 0, levels[1]], times[:2])
    if kind == "repeating":
        period = span * 10 ** rng.uniform(-2, 0)
        cycle = alt.Profile.steps([levels[0], pick(rng, [0, levels[1]])], [0.4 * period])
        return cycle.repeat(period)
    return levels[0]


def words(message):
    """The kind of a message: its first few words, without the numbers."""
    without_numbers = re.sub(r"[-+]?\d[\d.,]*(e[-+]?\d+)?", "", str(message))
    return " ".join(re.findall(r"[A-Za-z]+", without_numbers)[:6])


class Problem:
    """The seed sets the problem, and `units` only how it is written down."""

    def __init__(self, seed, units):
        self.seed, self.units, self.answers = seed, units, {}
        self.rng = rng = np.random.default_rng(seed)
        self.kind = pick(rng, ["one mode"] * 5 + ["varying shape"] * 2 + ["competing modes"])
        self.heated = rng.random() < 0.2
        self.truth = random_mode(rng, units, self.heated, self.kind == "varying shape")
        if self.kind == "competing modes":
            modes = {"a": self.truth, "b": random_mode(rng, units, False, False)}
            risks = alt.CompetingRisks({name: life.model for name, life in modes.items()})
            self.truth = risks.at({name: life.params for name, life in modes.items()})
        self.span = rng.uniform(0.5, 2.5) * units.time
        self.use, self.steady = self.random_stress(), self.random_stress(["constant"])
        self.plan = self.random_plan()

    def random_stress(self, kinds=None):
        every = ["constant"] * 3 + ["steps", "ramp", "lines", "resting", "repeating"]
        kind = "constant" if self.kind == "varying shape" else pick(self.rng, kinds or every)
        stress = {"v": random_profile(self.rng, kind, self.span, self.units.stress)}
        if self.heated:
            heat = "constant" if kind in ("constant", "ramp") else pick(self.rng, every[2:4])
            stress["c"] = random_profile(self.rng, heat, self.span, 1)
        return stress

    def random_plan(self):
        rng = self.rng
        shares = rng.dirichlet([8] * (5 if self.heated else rng.integers(2, 4)))
        groups = [alt.Group(self.random_stress(), share) for share in shares]
        times = self.span * np.array([0.3, 0.5, 0.8, 1.2])
        inspections = alt.Inspections(times, rng.uniform(0, 0.2, 3) * rng.integers(2))
        failures = alt.TypeII(rng.uniform(0.4, 0.9))
        censoring = pick(rng, [None, alt.TypeI(self.span), failures, inspections])
        if censoring is not inspections and self.kind == "one mode" and rng.random() < 0.15:
            first, then = (self.random_stress(["constant"]) for _ in range(2))
            groups[0] = alt.Group(first, shares[0], then=then, after=0.3)
        masking = pick(rng, [0, 0.3]) if self.kind == "competing modes" else 0
        return alt.Plan(groups, pick(rng, [15, 60, 150]), censoring, masking=masking)

    def ask(self, name, question, numbers=np.asarray, time_power=0):
        """Note what `question()` gives, or raises. Its `numbers` are in time^time_power."""
        found = None
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", alt.AltWarning)
            try:
                found = question()
                values, said = np.ravel(numbers(found)) / self.units.time**time_power, []
            except alt.AltError as error:
                values, said = np.empty(0), [f"{type(error).__name__}: {words(error)}"]
        self.answers[name] = values, sorted({*said, *(words(w.message) for w in caught)})
        return found

    def ask_life(self):
        life, use, times = self.truth, self.use, self.span * np.array([0.01, 0.37, 1.3])
        self.ask("quantile", lambda: life.quantile([1e-4, 0.1, 0.9], use), time_power=1)
        self.ask("reliability", lambda: life.reliability(times, use))
        self.ask("hazard", lambda: life.hazard(times, use), time_power=-1)
        self.ask("mean", lambda: life.mean(use), time_power=1)
        self.ask("failure rate", lambda: life.failure_rate(times, use), time_power=-1)
        if life.modes:
            self.ask("mode's chance", lambda: life.mode_probability("a", use))
            self.ask("mode's chance by then", lambda: life.mode_probability("a", use, times))

    def criteria(self):
        return [
            alt.QuantileVariance(0.1, self.use),
            alt.ReliabilityVariance(self.span / 2, self.steady),
        ]

    def ask_plan(self):
        truth, plan = self.truth, self.plan
        quantile, reliability = self.criteria()
        uncensored = alt.Plan(plan.groups, plan.n)

        def of_intercepts(matrix):
            """The information about each mode's intercept, whose size no units change."""
            return [matrix.loc[name, name] for name in matrix if name.endswith("intercept")]

        self.ask("information", lambda: alt.information(truth, plan), of_intercepts)
        self.ask("expected failures", lambda: alt.expected_failures(truth, plan).sum())
        self.ask("quantile's variance", lambda: quantile(truth, plan))
        self.ask("reliability's variance", lambda: reliability(truth, plan))
        self.ask("D-efficiency", lambda: alt.DOptimal().efficiency(truth, plan, uncensored))
        if self.rng.random() < 0.05:
            self.ask("size", lambda: alt.sample_size(truth, plan, quantile, factor=1.5).n)

    def ask_data(self):
        truth, rng = self.truth, self.rng
        data = self.ask(
            "simulated times",
            lambda: alt.simulate(truth, self.plan, rng=self.seed),
            lambda data: [data.lower, data.upper],
            time_power=1,
        )
        if data is None:
            return
        source = rng.random()
        if source < 0.1:
            table = data.to_frame().assign(entry=data.lower * rng.uniform(0, 0.5, len(data)))
            all_failed = "failed" not in table and bool(data.failed.all())
            data = alt.read_data(table, entry="entry", failed=all_failed or None)
        elif source < 0.5:
            data = data[:]  # forgets the plan, so that a bootstrap must work out the censoring
        if rng.random() < 0.15:
            assumed = truth.params.iloc[1:].to_dict()
            self.ask(
                "demonstrated life",
                lambda: alt.demonstrate(truth.model, data, fixed=assumed).quantile(0.1, self.use),
                time_power=1,
            )
        # The density of each exact failure is per unit of time.
        shift = data.count[data.lower == data.upper].sum() * np.log(self.units.time)
        fit = self.ask("fit", lambda: alt.fit(truth.model, data), lambda fit: fit.loglik + shift)
        if fit:
            self.ask_fit(fit)

    def ask_fit(self, fit):
        use, time, rng = self.use, self.span / 2, self.rng
        harsh = self.random_stress(["constant", "repeating"])
        questions = [
            (fit.quantile, (0.1, use), 1),
            (fit.reliability, (time, use), 0),
            (fit.failure_rate, (time, use), -1),
            (fit.acceleration_factor, (harsh, self.steady), 0),
            (fit.mean, (self.steady,), 1),
        ]
        if fit.modes:
            questions.append((fit.mode_probability, ("a", self.steady), 0))

        def estimate(question, arguments, time_power, **options):
            self.ask(
                f"fitted {question.__name__}, {options['method']}",
                lambda: question(*arguments, **options),
                lambda found: [found.value, found.se, found.lower, found.upper],
                time_power,
            )

        for question in questions:
            estimate(*question, method="wald")
        if rng.random() < (0.05 if fit.modes else 0.2):
            estimate(*pick(rng, questions[:4]), method="profile")
        is_slow = fit.modes and isinstance(self.plan.censoring, alt.Inspections)
        if rng.random() < 0.08 and not is_slow:
            estimate(*questions[0], method="bootstrap", replicates=40, level=0.8)

    def ask_optimum(self):
        rng, span, n = self.rng, self.span, 100
        levels = LEVELS * self.units.stress
        climb = np.ptp(levels) / span
        censoring = pick(rng, [alt.TypeI(span), alt.Inspections(span * np.array([0.3, 0.6, 1]))])
        spacing = pick(rng, [effect.relation for effect in OF_V])
        families = [
            alt.Family.two_level(levels, n, censoring),
            alt.Family.three_level(levels, n, censoring, spacing=spacing),
            alt.Family.three_level(levels, n, censoring, spacing=spacing, allocation=(4, 2, 1)),
            alt.Family.step(levels, n, censoring),
            alt.Family.ramp(levels, n, censoring),
            alt.Family.ramp_soak(levels, n, alt.TypeI(span), fastest=5 * climb),
        ]
        least = rng.uniform(45, 75) * self.units.stress
        limits = [
            [],
            [alt.Limit.fraction_failing(rng.uniform(0.3, 0.8))],
            [alt.Limit.ramp_rate(rng.uniform(0.3, 2) * climb)],
            [alt.Limit.peak_stress(rng.uniform(0.8, 1.2) * levels[1])],
            [alt.Limit("margin", lambda low: low - least, at_least=0)],
        ]
        problem = pick(rng, families), self.truth, pick(rng, self.criteria()), None
        self.ask(
            "optimum",
            lambda: alt.optimize(*problem, pick(rng, limits)),
            lambda best: best.value,
        )

    def ask_some(self):
        """The answers on one topic. The slow topics come up less often."""
        topic = self.rng.random()
        if topic < 0.3:
            self.ask_life()
        elif topic < 0.55:
            self.ask_plan()
        elif topic < 0.59 and self.kind == "one mode" and not self.heated:
            self.ask_optimum()
        else:
            self.ask_data()
        return self.answers


def agree(one, other):
    """Whether they match to TOLERANCE, in the logarithm for numbers that are far from 1."""
    if one.shape != other.shape:
        return False
    # A change of units may take a number that is nearer to the ends of the floats beyond them.
    one, other = (np.log(np.abs(values).clip(1e-250, 1e250)) for values in (one, other))
    return np.allclose(one, other, rtol=TOLERANCE, atol=TOLERANCE)


def check_units(seed):
    """Assert that no answer, error or warning depends on the units."""
    rng = np.random.default_rng([seed, 1])
    powers = np.where(rng.random(2) < 0.5, rng.choice([-9, 9], 2), rng.uniform(-9, 9, 2))
    units = Units(*(10.0**powers).tolist())
    first = Problem(seed, Units())
    answers, others = first.ask_some(), Problem(seed, units).ask_some()
    for name, (values, said) in answers.items():
        other_values, other_said = others[name]
        where = f"seed {seed}, {first.kind}, time x {units.time:.2g}, stress x {units.stress:.2g}"
        assert said == other_said, f"{where}: {name} says {said}, and then {other_said}"
        assert agree(values, other_values), f"{where}: {name} is {values}, and then {other_values}"
    return first.kind
