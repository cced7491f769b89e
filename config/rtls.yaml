# Estimates the talker while allowing for noise in the microphones too, with a bounded norm.
#
#     dasfctl local -c config/rtls.yaml
version: 1
problem:
  kind: rtls
  max: 0.5
run: {batch: all, directions: 3, reuse: 300, tolerance: 1e-5}
nodes:
  - name: a
    address: 127.0.0.1:7401
    input: {path: signals/room.csv, channels: ["1-4"]}
    reference: {path: signals/room.csv, channels: [talker]}
  - name: b
    address: 127.0.0.1:7402
    input: {path: signals/room.csv, channels: ["5-8"]}
  - name: c
    address: 127.0.0.1:7403
    input: {path: signals/room.csv, channels: ["9-12"]}
