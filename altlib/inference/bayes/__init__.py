"""Priors, Markov chains and the posterior."""
