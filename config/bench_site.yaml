# A room of 8 x 6 x 3 m with four OpenSourceRIS panels, and a transmitter with one antenna. A panel's front is axis x up.
# Its parameters are in bench.yaml. See docs/bench.md.
frame_id: map
carrier_frequency: 5.53e+9  # Hz, where the panel's two states differ most

room:  # the box that reflects
  min: [-4.0, -3.0, 0.0]
  max: [4.0, 3.0, 3.0]

area:  # the floor that the robot's base stays on
  min: [-2.5, -1.8, 0.0]
  max: [2.5, 1.8, 0.0]

base_station: {position: [0.3, -0.2, 2.5], axis: [1.0, 0.0, 0.0], elements: 1}

surfaces:
  - &panel
    name: north
    position: [-1.0, 2.95, 2.2]
    axis: [1.0, 0.0, 0.0]
    up: [0.0, 0.0, 1.0]
    elements: 16
    rows: 16
    phase_bits: 1
    spacing: 0.020
    row_spacing: 0.013
  - {<<: *panel, name: east, position: [3.95, 0.9, 2.3], axis: [0.0, -1.0, 0.0]}
  - {<<: *panel, name: south, position: [1.4, -2.95, 2.1], axis: [-1.0, 0.0, 0.0]}
  - {<<: *panel, name: west, position: [-3.95, -0.8, 2.2], axis: [0.0, 1.0, 0.0]}
