"""The limit on BLAS's threads. This module must not import NumPy, which reads the limit as it loads."""

import os

THREAD_VARIABLES = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS")


def limit_blas_threads() -> None:
    """One thread, as the matrices are tiny, unless the user has chosen. It acts only before NumPy is imported."""
    for variable in THREAD_VARIABLES:
        os.environ.setdefault(variable, "1")
