common_sources += files(
  'checkpoint.c',
  'codec.c',
  'frame.c',
  'message.c',
)
