executable('bench_solve', 'bench_solve.c', dependencies: common)
executable('bench_scale', 'bench_scale.c', dependencies: [simulator, common])
executable('bench_relay', 'bench_relay.c')
