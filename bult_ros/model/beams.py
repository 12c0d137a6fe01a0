"""The weights that the base station and the surfaces apply in one slot."""

from dataclasses import dataclass

from bult_ros.model.types import Complex, Real


@dataclass(frozen=True, eq=False)
class Beams:
    """Base-station weights of unit norm, and one unit-modulus vector for each surface in site order.

    With coded pilots, surface k multiplies its weights by `codes[p, k]` in pilot p.
    """

    base_station: Complex
    surfaces: tuple[Complex, ...]
    codes: Real | None = None
