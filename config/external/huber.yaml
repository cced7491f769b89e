# Estimates the talker with as few nodes as are worth their penalty. It needs CVXPY and Clarabel.
#
#     dasfctl local -c config/external/huber.yaml
version: 1
solver: [python3, huber.py]
problem:
  kind: external
  parameters: {weight: 0.3, threshold: 0.5}
run: {batch: all, directions: 2, reuse: 100, tolerance: 1e-3}
nodes:
  - name: a
    address: 127.0.0.1:7401
    input: {path: ../signals/room.csv, channels: ["1-4"]}
    reference: {path: ../signals/room.csv, channels: [talker]}
  - name: b
    address: 127.0.0.1:7402
    input: {path: ../signals/room.csv, channels: ["5-8"]}
  - name: c
    address: 127.0.0.1:7403
    input: {path: ../signals/room.csv, channels: ["9-12"]}
