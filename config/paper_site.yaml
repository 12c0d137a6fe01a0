# The installation of Teng, Yuan, Wang and Jin, Table I, with 64 elements a surface.
# The table leaves the base station's axis open. The area is the paper's 30 x 30 x 6 m box,
# centred on its starting point (-10, 0, 0). Lengths are metres in frame_id; see docs/files.md.
frame_id: map
carrier_frequency: 28.0e+9  # Hz

area:
  min: [-25.0, -15.0, -3.0]
  max: [5.0, 15.0, 3.0]

base_station:
  position: [20.0, 0.0, 0.0]
  axis: [0.0, 1.0, 0.0]
  elements: 32

surfaces:
  - name: ris1
    position: [-35.0, 5.0, -10.0]
    axis: [0.0, 1.0, 0.0]
    elements: 64
  - name: ris2
    position: [-30.0, 20.0, 10.0]
    axis: [1.0, 0.0, 0.0]
    elements: 64
  - name: ris3
    position: [-20.0, 25.0, 20.0]
    axis: [1.0, 0.0, 0.0]
    elements: 64
  - name: ris4
    position: [-10.0, 40.0, 10.0]
    axis: [1.0, 0.0, 0.0]
    elements: 64
  - name: ris5
    position: [0.0, 20.0, 10.0]
    axis: [1.0, 0.0, 0.0]
    elements: 64
  - name: ris6
    position: [10.0, 15.0, 20.0]
    axis: [1.0, 0.0, 0.0]
    elements: 64
  - name: ris7
    position: [30.0, 20.0, 5.0]
    axis: [0.0, 1.0, 0.0]
    elements: 64
