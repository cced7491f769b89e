common_sources += files(
  'chambolle_pock.c',
  'convex.c',
  'decompose.c',
  'lens.c',
  'matrix.c',
  'newton.c',
  'saddle.c',
  'samples.c',
  'sketch.c',
  'threads.c',
  'trust.c',
)
