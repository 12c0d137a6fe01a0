# A concrete hall of 30 x 22 x 9 m, with two pillars and six planar one-bit panels of 17 x 17 cm on its walls.
# A panel's front is axis x up. Its robot and its radio are in concrete_hall.yaml. See docs/files.md.
frame_id: map
carrier_frequency: 28.0e+9  # Hz

room:  # the box that reflects
  min: [-15.0, -11.0, 0.0]
  max: [15.0, 11.0, 9.0]
  obstacles:  # each hides a panel from a strip of the area
    - {min: [-4.3, 7.2, 0.0], max: [-3.9, 7.6, 9.0]}
    - {min: [3.9, -7.6, 0.0], max: [4.3, -7.2, 9.0]}

area:  # where the robot's base can be
  min: [-10.0, -6.5, 0.4]
  max: [10.0, 6.5, 1.2]

base_station: {position: [-0.8, -0.6, 7.6], axis: [1.0, 0.2, 0.0], elements: 16}

surfaces:  # high and low in turn: steep paths give the height
  - &panel
    name: west
    position: [-14.9, 2.5, 7.5]
    axis: [0.0, 1.0, 0.0]
    up: [0.0, 0.0, 1.0]
    elements: 32
    rows: 32
    phase_bits: 1
  - {<<: *panel, name: north_west, position: [-7.0, 10.9, 5.0], axis: [1.0, 0.0, 0.0]}
  - {<<: *panel, name: north_east, position: [4.0, 10.9, 8.0], axis: [1.0, 0.0, 0.0]}
  - {<<: *panel, name: east, position: [14.9, -2.0, 5.5], axis: [0.0, -1.0, 0.0]}
  - {<<: *panel, name: south_east, position: [7.5, -10.9, 7.0], axis: [-1.0, 0.0, 0.0]}
  - {<<: *panel, name: south_west, position: [-4.5, -10.9, 4.5], axis: [-1.0, 0.0, 0.0]}
