cli_sources += files(
  'children.c',
  'control.c',
  'demo_signals.c',
  'local_run.c',
)
