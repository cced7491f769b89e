cli_sources += files(
  'bit_rate.c',
  'coefficients.c',
  'dashboard.c',
  'json.c',
  'progress_bar.c',
  'quality.c',
  'screen.c',
  'show.c',
  'table.c',
)
