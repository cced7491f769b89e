# Recovers target = x7 - 2 x25 + x51 from 30 samples of 60 channels.
#
#     dasfctl local -c config/sparse-recovery.yaml
version: 1
problem:
  kind: wiener
  penalty: {kind: l1, weight: 0.02}
run: {batch: all, reuse: 300, tolerance: 1e-5}
nodes:
  - name: a
    address: 127.0.0.1:7401
    input: {path: signals/sparse.csv, channels: ["1-20"]}
    reference: {path: signals/sparse.csv, channels: [target]}
  - name: b
    address: 127.0.0.1:7402
    input: {path: signals/sparse.csv, channels: ["21-40"]}
  - name: c
    address: 127.0.0.1:7403
    input: {path: signals/sparse.csv, channels: ["41-60"]}
