common_sources += files(
  'diagnose.c',
  'instance.c',
  'kind.c',
  'model.c',
  'penalty.c',
  'solve.c',
  'view.c',
  'wiener.c',
)
