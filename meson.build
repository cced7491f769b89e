project(
  'dasf',
  'c',
  version: '0.1.0',
  meson_version: '>= 0.61',
  default_options: ['c_std=c11', 'buildtype=release', 'warning_level=2'],
)

compiler = meson.get_compiler('c')
add_project_arguments(
  '-D_GNU_SOURCE',
  '-D_FILE_OFFSET_BITS=64',
  '-DDASF_VERSION="@0@"'.format(meson.project_version()),
  '-Wconversion',
  '-Wshadow',
  '-Wmissing-prototypes',
  '-fno-math-errno',
  language: 'c',
)

subdir('common')
subdir('daemon')
subdir('cli')

# Declared here so that both land at the top of the build folder.
executable('dasfd', daemon_sources, dependencies: common, install: true)
executable('dasfctl', cli_sources, dependencies: [common, dependency('jansson')], install: true)

subdir('tests')
