cli_sources += files(
  'band_outlook.c',
  'classes.c',
  'inspection.c',
  'outlook.c',
  'outlook_text.c',
  'profile.c',
  'saved_filter.c',
)
