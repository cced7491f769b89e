cli_sources += files(
  'classes.c',
  'inspection.c',
  'outlook.c',
  'outlook_text.c',
  'profile.c',
  'saved_filter.c',
)
