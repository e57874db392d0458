"""Very fast simulated annealing and its PDF-threshold appraisal (Biswas 2015)."""
