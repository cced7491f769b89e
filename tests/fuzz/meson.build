# The targets are compiled in every build, so that they are linted; only clang can link them.
foreach name : ['config', 'filter', 'frame', 'input', 'recording', 'reply']
  source = 'fuzz_' + name + '.c'
  if get_option('fuzz')
    target = executable('fuzz_' + name, source, dependencies: common, link_args: '-fsanitize=fuzzer')
    test(
      'fuzz_' + name,
      find_program('run.sh'),
      args: [target, meson.project_source_root()],
      suite: 'fuzz',
      timeout: 3600,
    )
  else
    static_library('fuzz_' + name, source, dependencies: common)
  endif
endforeach
