description: >
  Figure 1c–f of Oishi et al.: a random input layer lets training create spurious slow modes, and
  its free run may leave the attractor; a layer on an invariant subspace does neither.
realizations: 20

targets:
  lorenz: {system: Lorenz}
reservoirs:
  er: {size: 200, spectral_radius: 0.4, topology: erdos_renyi, density: 0.3}
constructions:
  random: {method: random}
  analytic: {method: analytic}
metrics:
  spectrum: {}
  fidelity: {runs: 8, transient: 0, steps: 10000}

checks:
  - {value: slow_modes, where: {construction: analytic}, stat: max, min: 3, max: 3, reference: 3}
  - {value: slow_modes, where: {construction: random}, stat: min, min: 4, reference: {min: 4}}
  - {value: anchor_error, where: {construction: analytic}, stat: max, max: 1e-6}
  - {value: on_attractor, where: {construction: analytic}, stat: mean, min: 0.97, reference: 1}
  - {value: on_attractor, where: {construction: random}, stat: min, max: 0.9, reference: 0}

report:
  figures:
    - {kind: spectrum}
    # The paper shows a failure, so this is each construction's worst.
    - {kind: fidelity, title: Free runs of the least faithful realizations, realization: highest}
    - {kind: distribution, value: [slow_modes, wasserstein, on_attractor]}
