daemon_sources = files(
  'clients.c',
  'keeper.c',
  'main.c',
  'node.c',
  'peers.c',
  'reader.c',
  'streams.c',
  'writer.c',
)
