"""A survey, bodies, priors, a trend and a noise model."""
