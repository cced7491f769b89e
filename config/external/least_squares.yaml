# Estimates the talker with a solver in C. Build that first, as least_squares.c says.
#
#     dasfctl local -c config/external/least_squares.yaml
version: 1
solver: [./least_squares]
problem: {kind: external}
run: {batch: all, directions: 2, reuse: 100, tolerance: 1e-5}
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
