common_sources += files(
  'buffer.c',
  'encoding.c',
  'error.c',
  'files.c',
  'log.c',
  'memory.c',
  'number.c',
  'random.c',
  'text.c',
)
