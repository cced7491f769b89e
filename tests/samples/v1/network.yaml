version: 1
problem:
  kind: wiener
  outputs: 1
  penalty: {kind: l1, weight: 0.1}
run: {rate: 100, highpass: 1, batch: 8, reuse: 2, tolerance: 1e-12, precision: f64, seed: 3,
      timeout: 2}
insecure: false
output: {node: back, path: output.csv, format: csv, signal: residual, if_exists: refuse}
nodes:
  - name: front
    address: 127.0.0.1:7401
    input: {path: input.csv, channels: [a, b], header: true}
    reference: {path: input.csv, channels: [5]}
  - name: back
    address: localhost:7402
    input: {path: input.csv, format: csv, channels: ["3-4"]}
