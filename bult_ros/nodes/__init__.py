"""The ROS 2 nodes. Importing this package before NumPy keeps BLAS to one thread."""

from bult_ros.model.threads import limit_blas_threads

limit_blas_threads()
