common_sources += files(
  'connection.c',
  'dialler.c',
  'endpoint.c',
  'greeting.c',
  'key.c',
  'names.c',
  'openssl.c',
  'tls.c',
)
