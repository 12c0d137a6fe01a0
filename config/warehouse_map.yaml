# A Nav2 map of a small warehouse, 30 x 20 m: three rows of racks, a fourth along a wall, a stack and a pillar.
image: warehouse_map.png
mode: trinary
resolution: 0.05
origin: [-0.5, -0.5, 0.0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.25
