"""One solver and one sampler for every source that is a Gaussian field."""
