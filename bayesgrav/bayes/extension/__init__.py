"""Sampling a model with added terms: a user's own, or a prior on the trend that is not normal."""
