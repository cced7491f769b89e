common_sources += files(
  'address.c',
  'config.c',
  'document.c',
  'fingerprint.c',
  'fit.c',
  'links.c',
  'load.c',
  'nodes.c',
  'section.c',
  'settings.c',
  'sizes.c',
  'terms.c',
)
