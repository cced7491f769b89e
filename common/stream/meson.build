common_sources += files(
  'batch.c',
  'channels.c',
  'csv.c',
  'format.c',
  'highpass.c',
  'intake.c',
  'outlet.c',
  'raw.c',
  'source.c',
  'taps.c',
)
