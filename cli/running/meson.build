cli_sources += files(
  'children.c',
  'control.c',
  'local_run.c',
)
