daemon_sources = files(
  'clients.c',
  'exporter.c',
  'keeper.c',
  'main.c',
  'metrics.c',
  'node.c',
  'peers.c',
  'reader.c',
  'service.c',
  'solver.c',
  'streams.c',
  'writer.c',
)
