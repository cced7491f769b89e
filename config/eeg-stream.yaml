# The network of eeg-lasso.yaml on a stream. It learns from the last minute, and comes
# within about 2% of a fusion centre's cost on a tenth of the raw bytes. `dasfctl check`
# shows the batch and the sketch that the budget chose.
#
#     dasfctl local -c config/eeg-stream.yaml
version: 1
problem:
  kind: wiener
  penalty: {kind: l1, weight: 10}
run: {rate: 160, highpass: 1, memory: 60, budget: 0.1}
nodes:
  - name: n1
    address: 127.0.0.1:7401
    input:
      path: &recording ../../shared/data/eeg/S001R03.csv
      channels: [Fc5, Fc3, Fc1, Fcz, Fc2, Fc4, Fc6]
    reference: {path: *recording, channels: [Fpz]}
  - name: n2
    address: 127.0.0.1:7402
    input: {path: *recording, channels: [C5, C3, C1, Cz, C2, C4, C6]}
  - name: n3
    address: 127.0.0.1:7403
    input: {path: *recording, channels: [Cp5, Cp3, Cp1, Cpz, Cp2, Cp4, Cp6]}
  - name: n4
    address: 127.0.0.1:7404
    input: {path: *recording, channels: [Fp1, Fp2, Af7, Af3, Afz, Af4, Af8]}
  - name: n5
    address: 127.0.0.1:7405
    input: {path: *recording, channels: [F7, F5, F3, F1, Fz, F2, F4]}
  - name: n6
    address: 127.0.0.1:7406
    input: {path: *recording, channels: [F6, F8, Ft7, Ft8, T7, T8, T9]}
  - name: n7
    address: 127.0.0.1:7407
    input: {path: *recording, channels: [T10, Tp7, Tp8, P7, P5, P3, P1]}
  - name: n8
    address: 127.0.0.1:7408
    input: {path: *recording, channels: [Pz, P2, P4, P6, P8, Po7, Po3]}
  - name: n9
    address: 127.0.0.1:7409
    input: {path: *recording, channels: [Poz, Po4, Po8, O1, Oz, O2, Iz]}
