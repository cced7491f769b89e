# The network of compose.yaml. Each sensor puts a column `sample` after its channels.
version: 1
key_file: /srv/dasf/network.key
problem:
  kind: wiener
  penalty: {kind: l1, weight: 0.15}
run: {rate: 2000, memory: 60, budget: 0.1, live: true, autostart: true}
# output: {node: front, path: /var/lib/dasf/fused.csv}   # about 4 GB a day
nodes:
  - name: front
    address: front:7400
    metrics: front:9400
    state_dir: /var/lib/dasf
    input: {path: "-", index: sample, channels: ["1-12"]}
    reference: {path: "-", index: sample, channels: [reference]}
  - &node
    name: left
    address: left:7400
    metrics: left:9400
    state_dir: /var/lib/dasf
    input: {path: "-", index: sample}
  - {<<: *node, name: crown, address: "crown:7400", metrics: "crown:9400"}
  - {<<: *node, name: right, address: "right:7400", metrics: "right:9400"}
  - {<<: *node, name: back, address: "back:7400", metrics: "back:9400"}
