cli_sources += files(
  'bit_rate.c',
  'channels_in_use.c',
  'coefficients.c',
  'dashboard.c',
  'json.c',
  'notes.c',
  'progress_bar.c',
  'quality.c',
  'screen.c',
  'show.c',
  'table.c',
  'trouble_log.c',
)
