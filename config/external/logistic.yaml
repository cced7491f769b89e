# Finds the few microphones that tell when the talker's signal is above 1. It needs SciPy.
#
#     dasfctl local -c config/external/logistic.yaml
version: 1
solver: [python3, logistic.py]
problem:
  kind: external
  parameters: {weight: 0.02}
run: {batch: all, directions: 2, reuse: 100, tolerance: 1e-4}
nodes:
  - name: a
    address: 127.0.0.1:7401
    input: {path: ../signals/room.csv, channels: ["1-4"]}
    labels: {path: ../signals/room.csv, channels: [talker], above: 1}
  - name: b
    address: 127.0.0.1:7402
    input: {path: ../signals/room.csv, channels: ["5-8"]}
  - name: c
    address: 127.0.0.1:7403
    input: {path: ../signals/room.csv, channels: ["9-12"]}
