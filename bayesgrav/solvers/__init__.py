"""Deterministic solvers and starting estimates."""
