# Each folder uses only those before it.
common_sources = []
foreach folder : ['base', 'math', 'problem', 'stream', 'config', 'external', 'wire', 'ring', 'net', 'client']
  subdir(folder)
endforeach

# The few wrappers that are used come out of the archive, if there is one. The shared library brings
# a second LAPACK and BLAS with it, which cost a tenth of a daemon's start.
lapacke = compiler.find_library('lapacke', static: true, required: false)
if not lapacke.found()
  lapacke = compiler.find_library('lapacke')
endif

# Binding the shared OpenBLAS's 16,000 symbols is half of a daemon's start, so dasfd takes it from
# the archive where it can. The shared one is then not needed, and the linker leaves it out.
openblas = dependency('openblas', include_type: 'system')
static_openblas = []
if get_option('static_blas')
  archive = compiler.find_library(
    'openblas',
    dirs: openblas.get_variable(pkgconfig: 'libdir'),
    static: true,
    required: false,
  )
  fortran = '-l:libgfortran.so.5'
  if archive.found() and compiler.has_link_argument(fortran)
    static_openblas = [lapacke, archive, declare_dependency(link_args: fortran)]
  endif
endif

common_dependencies = [
  lapacke,
  openblas,
  dependency('openssl', version: '>= 3.0').partial_dependency(compile_args: true),
  dependency('libuv', include_type: 'system'),
  dependency('msgpack-c', 'msgpack', include_type: 'system'),
  dependency('yaml-0.1'),
  dependency('jansson'),
  compiler.find_library('aec', has_headers: 'libaec.h'),
  dependency('kissfft-float', include_type: 'system'),
  # Loaded only to read XDF.
  dependency('expat').partial_dependency(compile_args: true),
  dependency('dl'),
  dependency('threads'),
  compiler.find_library('m'),
]

common = declare_dependency(
  link_with: static_library('dasf', common_sources, dependencies: common_dependencies),
  include_directories: include_directories('.'),
  dependencies: common_dependencies,
)
