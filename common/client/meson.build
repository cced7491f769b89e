common_sources += files(
  'band_filter.c',
  'client.c',
  'network_status.c',
)
