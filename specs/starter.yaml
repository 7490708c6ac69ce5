# Run this with `aras run starter.yaml`. Every field has a default, so delete what you do not need.
description: Does an input layer on an invariant subspace forecast better than a random one?
realizations: 5                 # random reservoirs for each setting

targets:
  lorenz: {system: Lorenz}      # `aras systems` lists the catalogue
  # mine: {file: data.csv}      # a recording; goes well with `training: {select: auto}`
  # henon:                      # or your own equations
  #   equations: |
  #     x[n+1] = 1 - 1.4*x^2 + y
  #     y[n+1] = 0.3*x

reservoirs:
  small: {size: 100}

constructions:
  random: {method: random}
  analytic: {method: analytic}  # `probe` does the same for a black box

training: {warmup: 1000, steps: 2000}

metrics:
  vpt: {}                       # how long forecasts stay valid
  spectrum: {}                  # how many eigenvalues training made slow

sweep:                          # a trial for each value; what is cached is not run again
  reservoir.spectral_radius: [0.1, 0.3, 0.5]

checks:                         # a failed check makes the exit status 1
  - {value: slow_modes, where: {construction: analytic}, stat: max, max: 3}
