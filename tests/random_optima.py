"""`optimize` on a random planning problem, against a grid that knows nothing of the search."""

import itertools

import numpy as np

import altlib as alt
from tests.cases import DISTRIBUTIONS

END, LEVELS = 1000.0, (50.0, 150.0)
KINDS = ["step", "step", "step", "ramp_soak", "ramp", "two_level", "three_level", "grid"]
TOLERANCE = 1e-5  # in efficiency


def random_censoring(rng, timed):
    kind = rng.random()
    if kind < 0.1 or (timed and kind < 0.2):
        return alt.TypeI(END)
    if kind < 0.2:
        return alt.TypeII(rng.uniform(0.2, 0.9)) if kind < 0.17 else None
    count = round(np.exp(rng.uniform(np.log(2), np.log(50))))
    gaps = [np.ones(count), rng.exponential(size=count) + 0.02, np.geomspace(1, 30, count)]
    times = np.cumsum(gaps[rng.integers(3)])
    removals = rng.uniform(0, min(0.5, 3 / count), count - 1) * (rng.random() < 0.4)
    return alt.Inspections(END * (times / times[-1]), removals)


def random_problem(rng):
    """A family, a guess and a criterion, with bounds and limits to add, and the censoring."""
    kind = rng.choice(KINDS)
    censoring = random_censoring(rng, timed=kind in ("step", "ramp", "ramp_soak"))
    distribution, shapes, _ = DISTRIBUTIONS[rng.choice(["weibull"] * 5 + list(DISTRIBUTIONS))]
    shapes = {name: value * np.exp(rng.uniform(-1.2, 1)) for name, value in shapes.items()}
    relations = [[alt.Arrhenius, alt.InversePower, alt.LogLinear][rng.integers(3)]("s")]
    rare, common = 10 ** rng.uniform(-4, -0.8), 1 - 10 ** rng.uniform(-4, -0.2)
    use, top = ({"s": level} for level in LEVELS)
    conditions = [(rare, END, use), (common, END, top)]
    if kind == "grid":
        relations.append(alt.InversePower("v"))
        use, top = use | {"v": 1}, top | {"v": 3}
        between = (np.sqrt(rare * common), END, top | {"v": 1})
        conditions = [(rare, END, use), (common, END, top), between]
        family = alt.Family.grid({"s": LEVELS, "v": (1, 3)}, 200, censoring)
    else:
        options = {"fastest": 10 ** rng.uniform(-1, 2)} if kind == "ramp_soak" else {}
        family = getattr(alt.Family, kind)(LEVELS, 200, censoring, **options)
    guess = alt.planning_values(alt.Model(distribution, *relations), conditions, **shapes)
    known = list(shapes) if rng.random() < 0.2 else []
    criterion = [
        alt.DOptimal(known=known),
        alt.AOptimal(known=known),
        alt.QuantileVariance(rng.choice([0.01, 0.1, 0.5]), use, known=known),
        alt.ReliabilityVariance(END, use, known=known),
    ][rng.integers(4)]
    bounds, limits = {}, []
    if rng.random() < 0.25:
        name = rng.choice(list(family.bounds))
        low, high = family.bounds[name]
        bounds[name] = tuple(low + (high - low) * rng.uniform([0, 0.55], [0.45, 1]))
    if rng.random() < 0.2:
        limits.append(rng.uniform(0.3, 0.95) * common)
    return family, guess, criterion, bounds, limits, censoring


def grid_axes(bounds, censoring):
    """Even steps in each variable, and changes of stress at and beside each inspection."""
    count = {2: 11, 3: 5, 5: 3}[len(bounds)]
    axes = {name: np.linspace(*ends, count) for name, ends in bounds.items()}
    if "remaining" in axes:
        times = np.array(getattr(censoring, "times", [END]))
        beside = END - times + np.outer([0, -0.02, 0.02, 0.5], np.diff(times, prepend=0))
        axes["remaining"] = np.unique(np.clip([*beside.flat, END], *bounds["remaining"]))
    return axes


def grid_minimum(value, axes, rng, most=400):
    """The least `value` on a grid, or on a sample of it, and then on lines through the best."""
    points = list(itertools.product(*axes.values()))
    values = {points[i]: value(*points[i]) for i in rng.permutation(len(points))[:most]}
    for width in 1, 0.1, 0.02:
        for j, axis in enumerate(axes.values()):
            best = min(values, key=values.get)
            near = best[j] + width * np.ptp(axis) * np.linspace(-0.5, 0.5, 9)
            for x in np.clip([*near, *axis] if width == 1 else near, axis[0], axis[-1]):
                point = (*best[:j], x, *best[j + 1 :])
                values[point] = values.get(point) or value(*point)
    best = min(values, key=values.get)
    return values[best], dict(zip(axes, best, strict=True))


def check_optimum(seed: int) -> str:
    """Assert that `optimize` is no worse than the grid. Gives "optimal" or "no plan"."""
    rng = np.random.default_rng(seed)
    family, guess, criterion, bounds, failing, censoring = random_problem(rng)
    axes = grid_axes(family.bounds | bounds, censoring)

    def value(*point, forgive=0.0):
        variables = dict(zip(axes, point, strict=True))
        if variables.get("high", np.inf) < variables.get("low", 0) - forgive:
            return np.inf
        try:
            plan = family(**variables)
            if any(alt.expected_failures(guess, plan).sum() / 200 < f - forgive for f in failing):
                return np.inf
            return criterion(guess, plan, warn=False)
        except alt.NotIdentifiableError:
            return np.inf

    least, where = grid_minimum(value, axes, rng)
    limits = [alt.Limit.fraction_failing(fraction) for fraction in failing]
    try:
        best = alt.optimize(family, guess, criterion, bounds, limits, warn=False)
    except alt.AltError as error:
        assert np.isinf(least), f"seed {seed}: {where} gives {least:.6g}, but: {error}"
        return "no plan"
    assert best.value == value(*(best.variables[name] for name in axes), forgive=1e-7)
    power = len(guess.params) - len(criterion.known) if isinstance(criterion, alt.DOptimal) else 1
    assert best.value <= least * (1 + TOLERANCE) ** power, (
        f"seed {seed}: {best.value:.6g} at {best.variables}, but {least:.6g} at {where}"
    )
    return "optimal"
