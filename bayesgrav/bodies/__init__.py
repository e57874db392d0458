"""Physics only: one file per body."""
