cli_sources += files(
  'drafting.c',
  'new_file.c',
  'plain.c',
  'speech.c',
  'speech_config.c',
)
