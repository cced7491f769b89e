project(
  'dasf',
  'c',
  version: '0.2.0',
  meson_version: '>= 0.62',
  default_options: ['c_std=c11', 'buildtype=release', 'warning_level=2'],
)

compiler = meson.get_compiler('c')
python_dir = get_option('prefix') / get_option('datadir') / 'dasf/python'
add_project_arguments(
  '-D_GNU_SOURCE',
  '-D_FILE_OFFSET_BITS=64',
  '-DDASF_VERSION="@0@"'.format(meson.project_version()),
  '-DDASF_PYTHON_DIR="@0@"'.format(python_dir),
  '-Wconversion',
  '-Wshadow',
  '-Wmissing-prototypes',
  '-fno-math-errno',
  language: 'c',
)

if get_option('fuzz')
  add_project_arguments(
    '-fsanitize=fuzzer-no-link',
    '-fno-sanitize-coverage=stack-depth', # it varies with the stack's address from run to run
    '-fsanitize-coverage-ignorelist=' + meson.project_source_root() / 'tests/fuzz/unguided.txt',
    language: 'c',
  )
endif

subdir('common')
subdir('daemon')
subdir('cli')

# Declared here so that both land at the top of the build folder.
executable(
  'dasfd',
  daemon_sources,
  dependencies: [
    static_openblas,
    common,
    # These two are loaded only by a daemon that needs them.
    dependency('libsystemd').partial_dependency(compile_args: true),
    dependency('libmicrohttpd').partial_dependency(compile_args: true),
    dependency('dl'),
  ],
  install: true,
)
executable(
  'dasfctl',
  cli_sources,
  include_directories: 'cli',
  dependencies: common,
  install: true,
)

subdir('python')
subdir('config/systemd')
data = get_option('datadir')
install_man('docs/man/dasfctl.1', 'docs/man/dasfd.8')
custom_target(
  input: ['scripts/manual.py', 'docs/reference/configuration.md'],
  output: 'dasf-network.5',
  command: [find_program('python3'), '@INPUT@', '@OUTPUT@'],
  install: true,
  install_dir: get_option('mandir') / 'man5',
)
foreach program : ['dasfctl', 'dasfd']
  install_data('cli/completion.bash', rename: program, install_dir: data / 'bash-completion/completions')
endforeach
install_data('README.md', 'CHANGELOG.md', install_dir: data / 'doc/dasf')
install_subdir('docs', exclude_directories: 'man', install_dir: data / 'doc/dasf')
install_subdir(
  'config',
  exclude_directories: 'systemd',
  strip_directory: true,
  install_dir: data / 'doc/dasf/examples',
)

subdir('tests')
