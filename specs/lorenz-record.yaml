description: >
  How far ahead Lorenz can be forecast in 64-bit arithmetic from the paper's 2,000 training samples:
  a larger reservoir with a random bias, stronger inputs, and no singular value dropped.
realizations: 20

targets:
  lorenz: {system: Lorenz}
reservoirs:
  er: {size: 500, spectral_radius: 0.1, bias: {uniform: 1}}
constructions:
  analytic: {method: analytic, input_scale: 3}
training: {warmup: 1000, steps: 2000, cutoff: 0}
metrics:
  vpt: {}
  lyapunov: {}

checks:
  - {value: vpt, stat: median, min: 27}
  - {value: lambda_3, stat: min, min: -14.87}
  - {value: lambda_3, stat: max, max: -14.27}
  - {value: lambda_4, stat: max, max: -45}
  - {value: lse, stat: median, max: 0.1}
