common_sources += files(
  'chambolle_pock.c',
  'convex.c',
  'decompose.c',
  'matrix.c',
  'newton.c',
  'projection.c',
  'saddle.c',
  'samples.c',
  'sketch.c',
  'threads.c',
  'trust.c',
)
