common_sources += files(
  'client.c',
  'network_status.c',
)
