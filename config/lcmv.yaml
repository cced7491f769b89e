# Passes the talker unchanged, and as little as possible of everything else.
# `steering` is how strongly the talker reaches each microphone.
#
#     dasfctl local -c config/lcmv.yaml
version: 1
problem:
  kind: lcmv
  response: [[1]]
run: {batch: all, directions: 3, reuse: 300, tolerance: 1e-5}
nodes:
  - name: a
    address: 127.0.0.1:7401
    input: {path: signals/room.csv, channels: ["1-4"]}
    steering: [[1.0], [0.8], [0.6], [0.5]]
  - name: b
    address: 127.0.0.1:7402
    input: {path: signals/room.csv, channels: ["5-8"]}
    steering: [[0.3], [0.4], [0.9], [0.2]]
  - name: c
    address: 127.0.0.1:7403
    input: {path: signals/room.csv, channels: ["9-12"]}
    steering: [[0.1], [0], [-0.1], [0.1]]
