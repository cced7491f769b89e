common_sources += files(
  'arena.c',
  'buffer.c',
  'encoding.c',
  'error.c',
  'files.c',
  'incidents.c',
  'log.c',
  'number.c',
  'random.c',
  'text.c',
)
