common_sources += files(
  'connection.c',
  'endpoint.c',
  'greeting.c',
  'key.c',
  'tls.c',
)
