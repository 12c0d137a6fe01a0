"""Simulator settings that take the shipped rooms' flaws away, for tests of something else."""

EXACT_ARRAY = {
    "antenna_error": 0.0,
    "antenna_spacing_error": 0.0,
    "antenna_pattern_error": 0.0,
    "antenna_coupling_db": None,
}
