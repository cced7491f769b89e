# One output that is loud while the talker speaks, and one while the radio plays.
#
#     dasfctl local -c config/csp.yaml
version: 1
problem:
  kind: csp
  outputs: 2
  penalty: {kind: channel, weight: 0.1}
run: {batch: all, directions: 3, reuse: 300, tolerance: 1e-5}
nodes:
  - name: a
    address: 127.0.0.1:7401
    input: {path: signals/room.csv, channels: ["1-4"]}
    labels: {path: signals/room.csv, channels: [class]}
  - name: b
    address: 127.0.0.1:7402
    input: {path: signals/room.csv, channels: ["5-8"]}
  - name: c
    address: 127.0.0.1:7403
    input: {path: signals/room.csv, channels: ["9-12"]}
