description: >
  Oishi et al. state that their constructions are robust to observational and internal noise, and
  show no data. Here both kinds are swept, in training, in probing and in the closed loop alike.
realizations: 20

targets:
  lorenz: {system: Lorenz}
reservoirs:
  er: {size: 200, spectral_radius: 0.4, topology: erdos_renyi, density: 0.3}
constructions:
  random: {method: random}
  analytic: {method: analytic}
  probe: {method: probe}
  # The paper's probes, of amplitude 3e-6, are weaker than most of this noise.
  strong probe: {method: probe, amplitude: 0.1}
metrics:
  vpt: {}
  lyapunov: {}
  fidelity: {steps: 3000}
sweep:
  target.noise: [0, 1e-6, 1e-4, 1e-2]
  reservoir.noise: [0, 1e-8, 1e-6, 1e-4]

report:
  tables:
    - {title: Observational noise alone, values: [vpt, lambda_3, lse, on_attractor], where: {reservoir.noise: 0}}
    - {title: Internal noise alone, values: [vpt, lambda_3, lse, on_attractor], where: {target.noise: 0}}
  figures:
    - {kind: sweep, title: Observational noise alone, value: [vpt, lse, on_attractor], where: {reservoir.noise: 0}}
    - {kind: sweep, title: Internal noise alone, value: [vpt, lse, on_attractor], where: {target.noise: 0}}
    - {kind: heatmap, value: vpt}
    - {kind: heatmap, value: on_attractor, stat: mean}
