"""Why a fit has no answer, or only a weak one, in the terms of the user's test."""

from collections.abc import Mapping

import numpy as np

from altlib.data.lifedata import LifeData
from altlib.data.sample import Sample
from altlib.errors import AltError, ConvergenceError, NotIdentifiableError, warn
from altlib.inference.maximum import Maxima
from altlib.model.model import Model, structure_of
from altlib.model.observations import Block
from altlib.model.predictor import Predictor
from altlib.model.quantities import normal_point
from altlib.model.separation import alone
from altlib.model.structure import Mode, Structure
from altlib.numerics.floats import ieee
from altlib.numerics.jet import jacobian, values
from altlib.numerics.newton import Status, newton_maximize
from altlib.text import listing

FEW_FAILURES = 2  # of a mode, for each of its free parameters


def no_failures(data: LifeData, model: Model, fixed: Mapping[str, float]) -> NotIdentifiableError:
    if not len(data):
        return NotIdentifiableError("The data have no rows. Check how the rows were selected.")
    if not (free := [name for name in model.parameters if name not in fixed]):
        return NotIdentifiableError(
            "Every parameter is fixed and no unit failed, so there is nothing to fit. "
            "For the likelihood alone, use loglik(model.at(...), data)."
        )
    return NotIdentifiableError(
        f"None of the {data.n} units failed, so the data only bound life from below and cannot "
        f"estimate {listing(free)}. For that bound, use demonstrate(model, data, fixed=...). "
        "Check first that the column of failures was read the right way round."
    )


def _only_level(blocks: list[Block], j: int) -> float | None:
    """The level of stress j at which all these units were last seen, if there is only one."""
    levels = set()
    for last in (block.stretch for block in blocks):
        levels |= {last.start[j].min(), last.end[j].min(), last.end[j].max()}
    return float(levels.pop()) if len(levels) == 1 else None


def lone_levels(structure: Structure, blocks: list[Block]) -> list[str]:
    """A clause for each stress whose slope rests on survivors alone."""
    failures = [block for block in blocks if block.kind != "right"]
    if structure.competing:
        return [
            f"for the mode {mode.name!r}, {clause}"
            for k, mode in enumerate(structure.modes)
            for clause in lone_levels(mode.structure, alone(structure, k, blocks))
        ]
    if any(block.kind != "exact" and not block.schedule.is_constant for block in failures):
        return []  # the stress at such a failure is not known
    count = sum(block.count.sum() for block in failures)
    if not failures:
        return []
    levels = [(n, _only_level(failures, j)) for j, n in enumerate(structure.predictor.stresses)]
    return [f"all {count:.0f} failures are at {n} = {s:g}" for n, s in levels if s is not None]


@ieee
def warn_of_peaks(maxima: Maxima) -> None:
    """Warn of another peak that a 95% likelihood region takes in."""
    tries, best = maxima.tries, maxima.end
    if tries is None or not maxima.likelihood.basis.size:
        return
    moved = np.nan_to_num(tries.position - best.position, posinf=0, neginf=0)
    apart = np.linalg.lstsq(maxima.likelihood.basis, moved.T)[0]
    far = np.abs(apart).max(axis=0) > 0.2  # a search that cannot win stops within 0.1 of its peak
    if not (rivals := far & (tries.value > best.value - normal_point(0.95) ** 2 / 2)).any():
        return
    ends = newton_maximize(maxima.likelihood, tries.position[rivals])
    lower = best.value - ends.value  # by 0 at the same peak, or at a swap of like causes
    for k in np.flatnonzero((ends.status == Status.MAXIMUM) & (lower > 1e-6))[:1]:
        own = values(maxima.own(maxima.likelihood.parameters(ends.position[k, None])))[0]
        at = ", ".join(f"{n} = {v:.4g}" for n, v in zip(maxima.model.parameters, own, strict=True))
        warn(
            f"The likelihood has a second peak, only {lower[k]:.2g} lower, "
            f'at {at}. Wald intervals ignore it: use method="profile", which spans both.'
        )


def warn_of_causes(sample: Sample, fixed: Mapping[str, float]) -> None:
    """Warn if the causes of failure are pooled, or can trade places in the likelihood."""
    sample.warn_if_pooled()
    structure = sample.structure
    if structure.competing:
        return _warn_of_modes(sample, fixed)
    shapes = structure.parameters[1 + len(structure.predictor.slopes) :]
    unknown = not any(block.cause for block in sample.blocks)
    if structure.law.exchangeable() and shapes and unknown and not set(shapes) & set(fixed):
        warn(
            f"Every cause is masked, so {listing(shapes)} are known only up to a swap: the data "
            "fit equally well with the two exchanged, and an interval for either may span both. "
            "The system's life is not affected. Find the cause of some failures, or fix one shape."
        )


def _known_failures(blocks: list[Block], k: int) -> int:
    return int(sum(block.count.sum() for block in blocks if block.cause == k + 1))


def _remedy(structure: Structure, k: int, free: list[str]) -> str:
    mode, other = structure.modes[k], structure.modes[k - 1]
    return (
        f"Fix what is known of it, as in fixed={{{mode.full_name(free[-1])!r}: ...}}, or pool it "
        f"with another under a key such as {(*other.labels, *mode.labels)}."
    )


def _free(mode: Mode, fixed: Mapping[str, float]) -> list[str]:
    return [name for name in mode.structure.parameters if mode.full_name(name) not in fixed]


def _warn_of_modes(sample: Sample, fixed: Mapping[str, float]) -> None:
    structure = sample.structure
    if sample.data.failures and not sample.causes.any():
        warn(
            "No failure has a known mode, so only the pattern of the times separates the modes, "
            "and modes with the same model can trade places. If a column names them, read the "
            "data with mode=."
        )
        return
    for k, mode in enumerate(structure.modes):
        count, free = _known_failures(sample.blocks, k), _free(mode, fixed)
        if count < FEW_FAILURES * len(free):
            warn(
                f"The mode {mode.name!r} has only {count} known failure{'s' * (count != 1)} for "
                f"{listing(free)}, and may still rule at use. {_remedy(structure, k, free)}"
            )


def _explain_modes(
    maxima: Maxima, blocks: list[Block], fixed: Mapping[str, float]
) -> AltError | None:
    """The error of the first mode that has no estimate by itself, or has no known failure."""
    structure = structure_of(maxima.model)
    for k, (mode, part) in enumerate(zip(structure.modes, maxima.parts, strict=True)):
        count, free = _known_failures(blocks, k), _free(mode, fixed)
        if free and not count and any(block.cause for block in blocks):
            return NotIdentifiableError(
                f"No unit is known to have failed by the mode {mode.name!r}, so the data only "
                "bound its life from below. Leave it out and use demonstrate for that bound, or "
                "fix all of its parameters."
            )
        if not part.found[0]:
            error = explain(part, alone(structure, k, blocks), mode.chosen(fixed))
            text = str(error).replace('fixed={"', f'fixed={{"{mode.name}.')
            pooled = (*structure.modes[k - 1].labels, *mode.labels)
            return type(error)(
                f"The mode {mode.name!r}, with {count} known failure{'s' * (count != 1)}, has no "
                f"estimate. {text} Or pool it with another mode, under a key such as {pooled}."
            )
    return None


def _only_history(blocks: list[Block]) -> bool:
    return len({int(h) for block in blocks for h in block.history}) == 1


@ieee
def explain(maxima: Maxima, blocks: list[Block], fixed: Mapping[str, float]) -> AltError:
    """The error for a single sample whose search found no maximum."""
    model, end, structure = maxima.model, maxima.end, structure_of(maxima.model)
    if structure.competing and (error := _explain_modes(maxima, blocks, fixed)):
        return error
    predictor = Predictor(()) if structure.competing else structure.predictor
    searched = values(maxima.likelihood.parameters(end.position))[0]
    pairs = zip(maxima.likelihood.structure.parameters, searched, strict=True)
    place = ", ".join(f"{name} = {value:.4g}" for name, value in pairs)
    if end.status[0] == Status.MAXIMUM:
        return NotIdentifiableError(
            f"The maximum, at {place}, lies outside the range of {listing(model.parameters)}. "
            "Fit the model in its general parameters."
        )
    if end.status[0] == Status.UNFINISHED:
        return ConvergenceError(
            f"The search for the maximum stopped at {place} with log-likelihood "
            f"{end.value[0]:.6g}. Check the stresses and any fixed values against the data's "
            "units, try another distribution, or give start={...}."
        )

    eigenvalues, axes = np.linalg.eigh(end.curvature[0])
    flat = axes[:, eigenvalues <= max(eigenvalues[0], 1e-8 * eigenvalues[-1], 1e-8)]
    gradient = jacobian(maxima.parameters(1))[0]
    share = np.linalg.norm(gradient @ flat, axis=1) / np.linalg.norm(gradient, axis=1)
    involved = [name for name, s in zip(model.parameters, share, strict=True) if s > 1e-3]
    involved = involved or [name for name in model.parameters if name not in fixed]
    failures = [block for block in blocks if block.kind != "right"]
    count = int(sum(block.count.sum() for block in failures))
    for k, term in enumerate(predictor.terms[: len(predictor.slopes)]):
        slope, (j, *others) = structure.slope_names()[k], predictor.inputs(term)
        if slope not in involved or others:
            continue
        if term.stresses[0] in predictor.labels:
            if not any(block.stretch.x[k].any() for block in failures):
                return NotIdentifiableError(
                    f"No unit of {slope} failed, so the data only bound its life from below. Leave "
                    "those rows and that level out, and use demonstrate for the bound."
                )
            continue
        if (level := _only_level(failures, j)) is not None:
            everywhere = _only_level(blocks, j) == level and blocks[0].schedule.is_constant
            return NotIdentifiableError(
                f"All {'units ran' if everywhere else f'{count} failures are'} at "
                f"{term.stresses[0]} = {level:g}, so the data cannot separate {listing(involved)}. "
                f'Add failures at a second level, or fix the slope with fixed={{"{slope}": ...}}.'
            )
        if len(predictor.slopes) == 1 and blocks[0].schedule.ramping and _only_history(failures):
            who = "units ran" if _only_history(blocks) else f"{count} failures are"
            return NotIdentifiableError(
                f"All {who} under one stress profile, and it does not separate "
                f"{listing(involved)}. Add failures under a second profile, such as another ramp "
                f'rate, or fix a parameter with fixed={{"{slope}": ...}}.'
            )
    together = _collinear(blocks, predictor.slopes)
    if together:
        return NotIdentifiableError(
            f"The stresses {listing(together)} are collinear: they rise and fall together, so "
            "their slopes cannot be separated. Add units at which one changes without the other, "
            f'or fix a slope with fixed={{"{together[-1]}": ...}}.'
        )
    return NotIdentifiableError(
        f"The likelihood has no peak in {listing(involved)}: it stays level, or keeps rising "
        f"towards a boundary. With {count} failed, the data need more distinct failure times "
        "or stresses. Otherwise choose a simpler "
        f'distribution, or fix a parameter with fixed={{"{involved[-1]}": ...}}.'
    )


def _collinear(blocks: list[Block], slopes: list[str]) -> list[str]:
    if len(slopes) < 2:
        return []
    x = np.hstack([np.vstack(block.stretch.x[: len(slopes)]) for block in blocks])
    varying = np.flatnonzero(np.ptp(x, axis=1) > 0)
    if len(varying) < 2:
        return []
    eigenvalues, axes = np.linalg.eigh(np.corrcoef(x[varying]))
    return [slopes[j] for j in varying[(np.abs(axes[:, eigenvalues < 1e-9]) > 1e-3).any(axis=1)]]
