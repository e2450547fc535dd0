"""Random-walk Metropolis sampling, for every chain of every sample in a batch at once.

Chains start scattered about the posterior's mode, with a normal proposal shaped by the curvature
there. The burn-in tunes the proposal. After it the proposal is constant, so the draws that are
kept come from a true Markov chain with the posterior as its stationary distribution.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from altlib.errors import number
from altlib.inference.bayes.priors import LogPosterior, check_priors
from altlib.inference.likelihood import Likelihood, chunked
from altlib.inference.maximum import maximize_likelihood
from altlib.inference.modes import starts_for
from altlib.model.model import Model, structure_of
from altlib.model.observations import Block
from altlib.numerics.floats import Array, ieee
from altlib.numerics.jet import Jet, values
from altlib.numerics.newton import FLAT, Status, newton_maximize
from altlib.numerics.quadrature import holding_shortfalls

SCATTER = 2.0  # chains start this many posterior standard deviations apart, so R-hat can fail
ACCEPTANCE = 0.3  # the share of proposals that the tuning aims to accept
ROUND = 50  # steps between adjustments of the proposal's size
BLOCK = 500  # steps whose random numbers are drawn at once


class Chains(NamedTuple):
    """`draws` is (sample, chain, draw, parameter), and `acceptance` is (sample, chain).

    The draws are NaN for a sample whose posterior has no peak and may be improper.
    """

    draws: Array
    acceptance: Array


@ieee
def sample_chains(
    model: Model,
    blocks: Sequence[Block],
    priors: Mapping[str, Any],
    fixed: Mapping[str, float],
    chains: int,
    draws: int,
    burn_in: int,
    rng: np.random.Generator,
) -> Chains:
    """`draws` values of the model's own parameters from each chain, after `burn_in` steps."""
    chains = int(number(chains, "The number of chains", "count"))
    draws = int(number(draws, "The number of draws", "count"))
    burn_in = int(number(burn_in, "The burn-in", "count")) if burn_in != 0 else 0
    target, mode, root, usable = _laplace(model, chunked(blocks), priors, fixed)
    kept = np.full((len(mode), chains, draws, len(model.parameters)), np.nan)
    acceptance = np.full((len(mode), chains), np.nan)
    if not usable.any():
        return Chains(kept, acceptance)
    target, mode, root = _unconstrained(target, mode[usable], root[usable])
    members = np.repeat(np.flatnonzero(usable), chains)
    with holding_shortfalls():
        sampler = _Sampler(target.take(members), mode, root, chains, rng)
    sampler.tune(burn_in)
    acceptance[usable] = 0
    for done in range(0, draws, BLOCK):
        path, moved = sampler.run(min(BLOCK, draws - done))
        own = values(target.parameters(path.reshape(-1, path.shape[-1])))
        kept[usable, :, done : done + BLOCK] = own.reshape(*path.shape[:-1], -1)
        acceptance[usable] += moved / draws
    target.take(members)(path[:, :, -1].reshape(len(members), -1))  # warns of any shortfall there
    return Chains(kept, acceptance)


@holding_shortfalls()
def _laplace(
    model: Model, blocks: Sequence[Block], given: Mapping[str, Any], fixed: Mapping[str, float]
) -> tuple[LogPosterior, Array, Array, Array]:
    """The log posterior, its modes, roots of the covariances there, and which can be sampled."""
    structure = structure_of(model)
    priors, free = check_priors(structure, given, fixed), structure.free(fixed)
    starts, maxima = starts_for(structure, blocks, fixed), maximize_likelihood(model, blocks, fixed)
    plain = Likelihood(structure, blocks, np.eye(len(model.parameters)))
    rough = [values(plain.parameters(position)) for position in starts.positions()]
    peak = np.where(maxima.found[:, None], values(maxima.parameters()), np.nan)
    candidates = np.array([peak, *rough, np.nan * peak])[..., free]
    for j, prior in enumerate(priors.values()):
        u = prior.position(candidates[..., j])
        fallback = prior.position(np.array(prior.typical))
        candidates[..., j] = np.where(np.isfinite(prior(u)), u, fallback)
    target = LogPosterior(structure, blocks, np.eye(len(free)), priors=priors, fixed=fixed)
    densities = np.array([_log_density(target, candidate) for candidate in candidates])
    start = candidates[densities.argmax(axis=0), np.arange(starts.batch)]

    # The engine's well-scaled directions, carried over to the priors' coordinates.
    first = start[densities.max(axis=0).argmax()][None]
    own, positive = values(target.parameters(first))[0], np.array(list(structure.positive.values()))
    basis = starts.basis(np.where(positive, np.log(own), own)) * np.where(positive, own, 1)[:, None]
    jacobians = np.exp([p.log_jacobian(u) for p, u in zip(priors.values(), first.T, strict=True)])
    basis = basis[free] / jacobians
    target = replace(target, basis=basis if np.isfinite(basis).all() else target.basis)

    end = newton_maximize(target, start)
    eigenvalues, axes = np.linalg.eigh(end.curvature)
    floor = FLAT * np.abs(eigenvalues).max(axis=1, keepdims=True, initial=1e-3)
    root = target.basis @ axes / np.sqrt(np.maximum(np.abs(eigenvalues), floor))[:, None]
    proper = all(prior.proper for prior in priors.values())
    usable = np.isfinite(end.value) & (proper | (end.status != Status.NO_MAXIMUM))
    return target, end.position, root, usable


def _unconstrained(
    target: LogPosterior, mode: Array, root: Array
) -> tuple[LogPosterior, Array, Array]:
    """The same in the engine's coordinates.

    The priors' coordinates keep the mode off any bound, but they bend the straight, narrow ridge
    between an intercept and a slope, and a random walk follows a bent ridge very slowly.
    """
    priors = {
        name: p.unconstrained(target.structure.positive[name]) for name, p in target.priors.items()
    }
    mode, root = mode.copy(), root.copy()
    for j, (old, new) in enumerate(zip(target.priors.values(), priors.values(), strict=True)):
        position = new.position(old.value(Jet(mode[:, j])).value)
        root[:, j] *= np.exp(old.log_jacobian(mode[:, j]) - new.log_jacobian(position))[:, None]
        mode[:, j] = position
    # The Cholesky factor is the one root that does not depend on the signs LAPACK gives the axes,
    # so a seed gives the same chains on every machine.
    root = np.asarray(np.linalg.qr(root.transpose(0, 2, 1), mode="r")).transpose(0, 2, 1)
    root = root * np.sign(root.diagonal(axis1=1, axis2=2))[:, None]
    return replace(target, priors=priors), mode, root


def _log_density(target: Likelihood, position: Array) -> Array:
    density = target(position).value[:, 0]
    return np.where(np.isfinite(density), density, -np.inf)


class _Sampler:
    """The state of every chain. The chains of one sample share a proposal."""

    def __init__(
        self, target: Likelihood, mode: Array, root: Array, chains: int, rng: np.random.Generator
    ) -> None:
        self.target, self.rng, self.shape = target, rng, (len(mode), chains)
        self.size = mode.shape[1]
        self.ideal = 2.38 / np.sqrt(self.size)  # the best step for a normal posterior
        self.root = root * self.ideal
        centre = np.repeat(mode, chains, axis=0)
        offset, peak = self._steps(1)[0] * SCATTER / self.ideal, _log_density(target, centre)
        for _ in range(60):  # pull in any start that landed where the posterior is negligible
            self.position = centre + offset
            self.density = _log_density(target, self.position)
            lost = self.density < peak - 10 * SCATTER**2 * self.size
            if not lost.any():
                break
            offset[lost] /= 2

    def _steps(self, count: int) -> Array:
        normal = self.rng.standard_normal((self.shape[0], self.shape[1] * count, self.size))
        steps: Array = normal @ self.root.transpose(0, 2, 1)
        return steps.reshape(-1, count, self.size).swapaxes(0, 1)

    @holding_shortfalls()
    def run(self, count: int) -> tuple[Array, Array]:
        """Take steps. Gives the path, as (sample, chain, step, coordinate), and the moves made."""
        steps, position, density = self._steps(count), self.position, self.density
        log_uniforms = -self.rng.standard_exponential((count, len(density)))  # ln of a uniform
        path, moves = np.empty_like(steps), np.zeros(len(density))
        for i in range(count):
            trial = position + steps[i]
            reached = _log_density(self.target, trial)
            accepted = reached - density > log_uniforms[i]
            path[i] = position = np.where(accepted[:, None], trial, position)
            density = np.where(accepted, reached, density)
            moves += accepted
        self.position, self.density = position, density
        return path.swapaxes(0, 1).reshape(*self.shape, count, -1), moves.reshape(self.shape)

    def tune(self, steps: int) -> None:
        """Run the burn-in. Resize the proposal every round, and reshape it now and then."""
        rounds = -(-steps // ROUND)
        reshape_at = {rounds * tenths // 10 for tenths in (2, 4, 6, 8)}
        paths: list[Array] = []
        moved = np.zeros(self.shape[0])
        for i in range(1, rounds + 1):
            count = min(ROUND, steps - (i - 1) * ROUND)
            path, moves = self.run(count)
            paths, moved = [*paths, path], moved + moves.sum(axis=1)
            rate = (moves.sum(axis=1) + ACCEPTANCE) / (count * self.shape[1] + 1)
            gain = 1.0 if i <= 0.8 * rounds else 0.3
            self.root = self.root * ((rate / ACCEPTANCE) ** (gain / 2))[:, None, None]
            if i in reshape_at:
                self._reshape(np.concatenate(paths, axis=2), moved)
                paths, moved = [], 0 * moved

    def _reshape(self, path: Array, moved: Array) -> None:
        """Blend the proposal with the path's covariance, trusting that more the more it moved."""
        points = path.reshape(len(path), -1, self.size)
        centred = (points - points.mean(axis=1, keepdims=True)).transpose(0, 2, 1)
        white = np.linalg.solve(self.root, centred) * self.ideal
        seen = white @ white.transpose(0, 2, 1) / points.shape[1]
        trust = (moved / (moved + 50 * self.size))[:, None, None]
        self.root = self.root @ np.linalg.cholesky(trust * seen + (1 - trust) * np.eye(self.size))
