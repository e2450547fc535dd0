"""The standard pictures. Each draws on `ax`, or on a new figure, and returns the axes unshown."""

from altlib.display.plots.life_stress import plot_life_stress
from altlib.display.plots.planning import plot_criterion, plot_profile
from altlib.display.plots.posterior import plot_posterior
from altlib.display.plots.probability import plot_probability, plot_residuals

__all__ = [
    "plot_criterion",
    "plot_life_stress",
    "plot_posterior",
    "plot_probability",
    "plot_profile",
    "plot_residuals",
]
