description: >
  Supplementary Figures 3 and 4 of Oishi et al.: forecasts and exponents across the topology, the
  spectral radius and the size of the reservoir, in 18,000 trials.
realizations: 20

targets:
  lorenz: {system: Lorenz}
reservoirs:
  erdos_renyi: {topology: erdos_renyi, density: 0.3}
  dense: {topology: dense}
  symmetric: {topology: symmetric}
constructions:
  random: {method: random}
  analytic: {method: analytic}
  probe: {method: probe}
metrics:
  vpt: {}
  lyapunov: {}
sweep:
  reservoir.size: [50, 60, 70, 80, 90, 100, 150, 200, 250, 300]
  reservoir.spectral_radius: [0.01, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9]

checks:
  - name: "share of cells with a mean VPT above 10: analytic"
    <<: &cells {value: vpt, per: [reservoir, reservoir.size, reservoir.spectral_radius], stat: share, above: 10}
    where: {construction: analytic}
    min: 0.4
    reference: 0.47
  - {name: "share of cells with a mean VPT above 10: probe", <<: *cells, where: {construction: probe}, min: 0.4, reference: 0.52}
  - {name: "share of cells with a mean VPT above 10: random", <<: *cells, where: {construction: random}, max: 0.4, reference: 0.25}
  - value: lse
    where: {construction: [analytic, probe]}
    stat: median
    max: 0.4
    reference: {min: 0.25, max: 0.28}
    note: We leave out the first 200 steps, while the frame settles; with them the error is the paper's.
  - {value: lse, where: {construction: random}, stat: median, min: 1, reference: {min: 2.8, max: 7.5}}
  - {value: lse, where: {construction: [analytic, probe]}, stat: share, below: 0.5, min: 0.6, reference: {min: 0.70, max: 0.83}}
  - {value: lse, where: {construction: random}, stat: share, below: 0.5, max: 0.3, reference: {min: 0.09, max: 0.19}}

report:
  tables:
    - {values: [vpt, lse], by: [reservoir, construction]}
  figures:
    - {kind: heatmap, value: vpt, stat: mean, outline: 10}
    - {kind: heatmap, value: lse}
