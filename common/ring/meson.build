common_sources += files(
  'filter.c',
  'follow.c',
  'forecast.c',
  'lead.c',
  'liveness.c',
  'merge.c',
  'offer.c',
  'plan.c',
  'ring.c',
  'survey.c',
  'topology.c',
  'update.c',
)
