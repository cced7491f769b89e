# Finds the talker and the radio without being told anything: both come and go, which makes
# them the least Gaussian things in the room.
#
#     dasfctl local -c config/ica.yaml
version: 1
problem:
  kind: ica
  outputs: 2
  contrast: logcosh   # or exp, or kurtosis
run: {batch: all, directions: 3, reuse: 300, tolerance: 1e-5}
nodes:
  - name: a
    address: 127.0.0.1:7401
    input: {path: signals/room.csv, channels: ["1-4"]}
  - name: b
    address: 127.0.0.1:7402
    input: {path: signals/room.csv, channels: ["5-8"]}
  - name: c
    address: 127.0.0.1:7403
    input: {path: signals/room.csv, channels: ["9-12"]}
