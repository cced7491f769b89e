# Estimates the talker from two of the nodes, with a limit on one node's gain.
#
#     dasfctl local -c config/wiener.yaml
version: 1
problem:
  kind: wiener
  penalty: {kind: node, keep: 2}
run: {batch: all, directions: 3, reuse: 300, tolerance: 1e-5}
nodes:
  - name: a
    address: 127.0.0.1:7401
    input: {path: signals/room.csv, channels: ["1-4"]}
    reference: {path: signals/room.csv, channels: [talker]}
  - name: b
    address: 127.0.0.1:7402
    input: {path: signals/room.csv, channels: ["5-8"]}
    constraint: {kind: gain, max: 0.2}
  - name: c
    address: 127.0.0.1:7403
    input: {path: signals/room.csv, channels: ["9-12"]}
