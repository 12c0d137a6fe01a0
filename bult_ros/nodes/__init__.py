"""The ROS 2 nodes. Importing this package before NumPy keeps BLAS to one thread, as the matrices are tiny."""

import os

for _variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(_variable, "1")
