"""Trace and density plots of a posterior's draws."""

from collections.abc import Sequence

import matplotlib.pyplot as plt
import numpy as np

from altlib.display.plots.axes import plain
from altlib.errors import check_names, check_type
from altlib.inference.bayes.posterior import Posterior
from altlib.numerics.floats import Array

BINS = 40


def plot_posterior(posterior: Posterior, parameters: Sequence[str] | None = None) -> Array:
    """A row for each sampled parameter: every chain's trace, and every chain's density.

    The densities are histograms of all but the outer 0.2% of the draws, over a band that marks
    the 95% credible interval. Returns the new figure's axes, unshown, as (parameter, 2).
    """
    check_type(posterior, Posterior, "This is", "Give the result of sample_posterior.")
    free = [name for name in posterior.model.parameters if name not in posterior.fixed]
    names = [parameters] if isinstance(parameters, str) else list(parameters or free)
    check_names(names, free, "sampled parameter")
    figure, axes = plt.subplots(
        len(names), 2, figsize=(7.2, 0.6 + 1.7 * len(names)), layout="constrained", squeeze=False
    )
    for name, (trace, density) in zip(names, axes, strict=True):
        chains = posterior.draws[name].unstack().to_numpy()
        left, lower, upper, right = np.quantile(chains, [0.001, 0.025, 0.975, 0.999])
        edges = np.histogram_bin_edges(chains, BINS, (left, right))
        density.axvspan(lower, upper, color="0.5", alpha=0.15, linewidth=0)
        for chain in chains:
            (line,) = trace.plot(chain, linewidth=0.4, alpha=0.7)
            heights = np.histogram(chain, edges)[0] / len(chain) / np.diff(edges)
            density.stairs(heights, edges, color=line.get_color(), linewidth=1)
        trace.set(xlabel="Draw", ylabel=plain(name), xlim=(0, chains.shape[1]))
        density.set(xlabel=plain(name), ylabel="Density")
    axes[0, 0].set_title("Trace of each chain")
    axes[0, 1].set_title("Density of each chain, and 95% interval")
    figure.align_ylabels()
    return np.asarray(axes)
