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

# There are no published figures here, so these bounds guard what we found.
checks:
  - name: internal noise of 1e-6 leaves the analytic spectrum right
    value: lse
    where: &internal {construction: analytic, reservoir.noise: 1e-6, target.noise: 0}
    stat: median
    max: 0.2
  - {name: and its free runs on the attractor, value: on_attractor, where: *internal, min: 0.9}
  - {name: and its forecasts longer than the random layer's, value: vpt, where: *internal, relative_to: {construction: random}, stat: median, min: 1.3}
  - {name: strong probes keep the spectrum too, value: lse, where: {<<: *internal, construction: strong probe}, stat: median, max: 0.2}
  - name: observational noise of 1e-4 leaves the analytic spectrum right
    value: lse
    where: &observational {construction: analytic, reservoir.noise: 0, target.noise: 1e-4}
    stat: median
    max: 0.25
  - name: but its forecasts are no longer than the random layer's
    value: vpt
    where: *observational
    relative_to: {construction: random}
    stat: median
    min: 0.8
    max: 1.2
    note: Observational noise regularises the readout, which cures the random layer's spurious modes as well.

report:
  tables:
    - {title: Observational noise alone, values: [vpt, lambda_3, lse, on_attractor], where: {reservoir.noise: 0}}
    - {title: Internal noise alone, values: [vpt, lambda_3, lse, on_attractor], where: {target.noise: 0}}
  figures:
    - {kind: sweep, title: Observational noise alone, value: [vpt, lse, on_attractor], where: {reservoir.noise: 0}}
    - {kind: sweep, title: Internal noise alone, value: [vpt, lse, on_attractor], where: {target.noise: 0}}
    - {kind: heatmap, value: vpt}
    - {kind: heatmap, value: on_attractor, stat: mean}
