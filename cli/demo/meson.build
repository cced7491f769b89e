cli_sources += files(
  'noises.c',
  'plain.c',
  'plain_signals.c',
  'room.c',
  'scene.c',
  'sinc.c',
  'sound.c',
  'speech.c',
  'speech_files.c',
  'talker.c',
)
