"""Optimal plans: finding them, proving them, and testing them against a wrong guess."""
