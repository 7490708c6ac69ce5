always:
  - {cutoff: &cutoffs [1e-15, 2e-13, 1e-9, 1e-5]}
partly_observed:
  - {embedding: {dimension: 8, lag: 1}, cutoff: *cutoffs}
