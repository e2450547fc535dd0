"""Derivatives, quadrature, roots and searches, for many problems at once. No statistics."""
