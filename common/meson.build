# Each folder uses only those before it.
common_sources = []
foreach folder : ['base', 'math', 'problem', 'stream', 'config', 'wire', 'ring', 'net']
  subdir(folder)
endforeach

common_dependencies = [
  dependency('libuv', include_type: 'system'),
  dependency('openblas', include_type: 'system'),
  dependency('msgpack-c', 'msgpack', include_type: 'system'),
  dependency('yaml-0.1'),
  dependency('openssl', version: '>= 3.0'),
  dependency('threads'),
  compiler.find_library('lapacke'),
  compiler.find_library('m'),
]

common = declare_dependency(
  link_with: static_library('dasf', common_sources, dependencies: common_dependencies),
  include_directories: include_directories('.'),
  dependencies: common_dependencies,
)
