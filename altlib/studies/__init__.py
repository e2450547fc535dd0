"""Scoring estimators and plans by simulation."""
