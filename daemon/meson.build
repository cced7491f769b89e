daemon_sources = files(
  'checkpointer.c',
  'clients.c',
  'exporter.c',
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
