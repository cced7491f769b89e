cli_sources += files(
  'classes.c',
  'inspection.c',
  'profile.c',
  'saved_filter.c',
)
