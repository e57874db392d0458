"""Comparison, model choice, sensitivity, fit checks and calibration."""
