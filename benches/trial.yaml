description: Training and forecasts at the paper's settings, which the benchmarks scale up.
realizations: 1

targets:
  lorenz: {system: Lorenz}
constructions:
  analytic: {method: analytic}
metrics:
  vpt: {}
report: {figures: []}
