common_sources += files(
  'band_parts.c',
  'checkpoint.c',
  'codec.c',
  'fields.c',
  'frame.c',
  'message.c',
  'message_fields.c',
  'rice.c',
  'sample_codec.c',
  'spectrum_codec.c',
  'step_messages.c',
)
