# A beam that passes the talker unchanged (`look`), leans toward the radio (`steering`),
# and has a bounded norm, so that it does not amplify the microphones' own noise.
#
#     dasfctl local -c config/qcqp.yaml
version: 1
problem:
  kind: qcqp
  response: [[1]]
  max: 0.8
run: {batch: all, directions: 3, reuse: 300, tolerance: 1e-5}
nodes:
  - name: a
    address: 127.0.0.1:7401
    input: {path: signals/room.csv, channels: ["1-4"]}
    look: [1.0, 0.8, 0.6, 0.5]
    steering: [0.1, -0.1, 0, 0.1]
  - name: b
    address: 127.0.0.1:7402
    input: {path: signals/room.csv, channels: ["5-8"]}
    look: [0.3, 0.4, 0.9, 0.2]
    steering: [0.2, 0.9, 0.4, 0.3]
  - name: c
    address: 127.0.0.1:7403
    input: {path: signals/room.csv, channels: ["9-12"]}
    look: [0.1, 0, -0.1, 0.1]
    steering: [0.5, 0.6, 0.8, 1.0]
