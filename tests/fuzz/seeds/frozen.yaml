problem: {kind: pca, outputs: 2}
run: {rate: 160, budget: 0.3, learn: false, highpass: 1, lowpass: 30, notch: 50, live: true}
filter_file: filter.json
output: [{node: a, path: a.wav}, {node: b, path: b.npy, signal: cleaned}]
links: [[a, b]]
nodes:
  - {name: a, input: {path: [one.edf, two.edf]}}
  - {name: b, input: {path: b.f32, width: 3}}
