problem:
  kind: wiener
  penalty: {kind: l1, weight: 0.1}
run:
  rate: 200
  batch: 100
  memory: 60
  precision: coded
  budget: 2.5
  margin: 20.5
  bandpass: [0.5, 40]
  notch: [50, 60]
  latency: 0.25
  learn: true
output:
  - {node: back, path: "-", signal: residual}
  - {node: front, path: fused.csv, if_exists: overwrite}
nodes:
  - name: front
    input: {path: input.csv, channels: [a, b]}
    reference: {path: input.csv, channels: [target]}
  - name: back
    input: {path: [first.csv, second.csv], channels: [c, d]}
