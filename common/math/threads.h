/* Keeps OpenBLAS to one thread, unless OPENBLAS_NUM_THREADS asks for more. */
#pragma once

/* Call first in main, before any thread or child is started. */
void blas_limit_threads(void);
