description: >
  Supplementary Figure 1 of Oishi et al.: it hardly matters which invariant subspace is chosen.
  The subspaces of each type are ordered by the mean modulus of their eigenvalues, and 101 are
  taken at even quantiles in every realization.
realizations: 20

targets:
  lorenz: {system: Lorenz}
reservoirs:
  er: {size: 200, spectral_radius: 0.4, topology: erdos_renyi, density: 0.3}
constructions:
  three reals: {method: analytic, eigenvalues: {pairs: 0}}
  pair and real: {method: analytic, eigenvalues: {pairs: 1}}
metrics:
  vpt: {}
  lyapunov: {}
sweep:
  construction.eigenvalues.quantile: {from: 0, to: 1, count: 101}

checks:
  - {value: vpt, per: [construction, construction.eigenvalues.quantile], stat: min, min: 16, reference: 17.0}
  - {value: vpt, per: [construction, construction.eigenvalues.quantile], stat: max, max: 19, reference: 17.9}
  - {value: vpt, where: {construction: three reals}, stat: mean, min: 16.7, reference: 17.6}
  - {value: vpt, where: {construction: pair and real}, stat: mean, min: 16.7, reference: 17.6}
  - {value: lambda_3, stat: share, at_least: -14.87, at_most: -14.27, min: 0.95, reference: 1}
  - {value: lambda_4, stat: share, below: -45, min: 0.95, reference: 1}
  - value: lambda_4
    where: {realization: 0}
    stat: max
    reference: {max: -48}
    note: The paper measures the exponents of one realization.

report:
  tables:
    - {values: [vpt, lambda_1, lambda_2, lambda_3, lambda_4], by: construction}
  figures:
    - {kind: sweep, value: vpt, stat: mean}
    - {kind: sweep, title: Lyapunov exponents, value: [lambda_1, lambda_2, lambda_3, lambda_4]}
