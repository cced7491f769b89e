cmocka = dependency('cmocka', required: get_option('tests'))
if not cmocka.found()
  subdir_done()
endif

suites = {}
foreach name : ['base', 'clocks', 'config', 'convex', 'detector', 'frames', 'live_source', 'samples', 'stamp_smoother', 'stream', 'wire']
  suites += {name: ['unit/test_' + name + '.c']}
endforeach
foreach name : ['anchor', 'bands', 'blind_clock', 'coding', 'filter_json', 'ledger', 'orders', 'screen', 'warnings']
  suites += {name: ['unit/test_' + name + '.c']}
endforeach
foreach name : ['clock_fit', 'kept_drift', 'tiles', 'wav_length']
  suites += {name: ['unit/test_' + name + '.c']}
endforeach
foreach name : ['core', 'data', 'membership', 'monitor', 'step']
  suites += {'ring_' + name: ['unit/ring/test_' + name + '.c']}
endforeach
simulator = declare_dependency(
  link_with: static_library(
    'simulator',
    files(
      'sim/clock.c',
      'sim/host.c',
      'sim/network.c',
      'sim/scenario.c',
      'sim/simulator.c',
      'sim/wires.c',
      'sim/world.c',
    ),
    dependencies: common,
  ),
)
foreach name : ['ring', 'band_faults', 'coded_faults', 'faults', 'modes', 'pinned', 'troubles']
  suites += {name: ['sim/test_' + name + '.c']}
endforeach

foreach name, sources : suites
  test(
    name,
    executable('test_' + name, sources, dependencies: [simulator, common, cmocka]),
    env: {'CMOCKA_MESSAGE_OUTPUT': 'TAP'},
    workdir: meson.current_source_dir(),
    protocol: 'tap',
    timeout: 3600,
  )
endforeach

executable('replay', 'sim/replay.c', dependencies: [simulator, common])

subdir('bench')
subdir('fuzz')
