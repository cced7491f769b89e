cli_sources += files(
  'inspection.c',
  'profile.c',
)
