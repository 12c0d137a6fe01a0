"""Array aliases for annotations."""

from typing import Any

from numpy.typing import NDArray

Real = NDArray[Any]
Complex = NDArray[Any]
Mask = NDArray[Any]
Index = NDArray[Any]
