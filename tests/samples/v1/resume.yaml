version: 1
problem: {kind: wiener}
run: {batch: 8, live: false, autostart: false}
output: {node: back, path: resumed.csv}
links: [[front, back]]
nodes:
  - name: front
    state_dir: state
    input: {path: input.csv, channels: [a, b]}
    reference: {path: input.csv, channels: [5]}
  - name: back
    state_dir: state
    input: {path: input.csv, channels: ["3-4"]}
