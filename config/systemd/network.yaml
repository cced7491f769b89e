# Three hosts under systemd, each with a sensor that writes CSV to a FIFO. Copy this to
# /etc/dasf/network.yaml on every host, and edit the names and the channels. See docs/how-to/deploy.md.
version: 1
key_file: /etc/dasf/network.key
problem:
  kind: wiener
  penalty: {kind: l1, weight: 10}
run:
  rate: 160
  highpass: 1
  memory: 60        # seconds of signal that the filter is learned from
  budget: 0.25      # the share of the raw bytes that the network may send
  live: true        # go on when a host fails
  autostart: true   # begin, or join the others, at boot
output: {node: front, path: /var/lib/dasf/fused.csv}
nodes:
  - name: front     # the host's name, which is how dasfd.service finds its node
    address: front:7400
    state_dir: /var/lib/dasf
    input: {path: /run/dasf/input.fifo, time: time, channels: [Fp1, Fp2, Af7, Af8]}
    reference: {path: /run/dasf/input.fifo, time: time, channels: [Fpz]}
    # metrics: 127.0.0.1:9400
  - name: middle
    address: middle:7400
    state_dir: /var/lib/dasf
    input: {path: /run/dasf/input.fifo, time: time}
  - name: back
    address: back:7400
    state_dir: /var/lib/dasf
    input: {path: /run/dasf/input.fifo, time: time}
