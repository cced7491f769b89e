executable('bench_solve', 'bench_solve.c', dependencies: common)
executable('bench_scale', 'bench_scale.c', dependencies: [simulator, common])
