cli_sources += files(
  'coefficients.c',
  'dashboard.c',
  'json.c',
  'progress_bar.c',
  'screen.c',
  'show.c',
  'table.c',
)
