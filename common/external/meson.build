common_sources += files(
  'child.c',
  'lines.c',
  'program.c',
  'stderr_log.c',
)
