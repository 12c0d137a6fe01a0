# A lab of 7 x 6 x 3 m, with one planar one-bit panel of 44 x 44 cm and a transmitter with one antenna.
# A panel's front is axis x up. Its robot and its radio are in one_panel.yaml. See docs/files.md.
frame_id: map
carrier_frequency: 5.5e+9  # Hz

room:  # the box that reflects
  min: [-3.5, -3.0, 0.0]
  max: [3.5, 3.0, 3.0]

area:  # the floor that the robot's base stays on
  min: [-1.5, -2.0, 0.0]
  max: [2.0, 2.0, 0.0]

base_station: {position: [-1.9, 0.7, 2.6], axis: [1.0, 0.0, 0.0], elements: 1}

# The panel hangs high, as only the elevation of its beam tells how far away the robot is.
surfaces:
  - name: west
    position: [-3.45, 0.0, 2.4]
    axis: [0.0, 1.0, 0.0]
    up: [0.0, 0.0, 1.0]
    elements: 16
    rows: 16
    phase_bits: 1
