cli_sources += files(
  'band_outlook.c',
  'channel_warnings.c',
  'classes.c',
  'inspection.c',
  'marker_search.c',
  'outlook.c',
  'outlook_text.c',
  'preview.c',
  'profile.c',
  'saved_filter.c',
  'solver_trial.c',
)
