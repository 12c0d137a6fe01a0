# Made from warehouse_map.yaml, with the robot and the radio of warehouse.yaml, by
#   bult plan warehouse_map.yaml --like warehouse --ceiling 7 --obstacle-height 4.5 --share 0.99 --paths 4
frame_id: map
carrier_frequency: 28000000000.0
room:
  min: [0.0, 0.0, 0.0]
  max: [30.0, 20.0, 7.0]
  obstacles:
  - min: [3.5, 15.0, 0.0]
    max: [5.5, 17.1, 4.5]
  - min: [4.3, 5.8, 0.0]
    max: [4.7, 6.3, 4.5]
  - min: [9.0, 3.5, 0.0]
    max: [26.0, 4.8, 4.5]
  - min: [9.0, 8.0, 0.0]
    max: [26.0, 9.3, 4.5]
  - min: [9.0, 12.5, 0.0]
    max: [26.0, 13.8, 4.5]
  - min: [13.0, 18.8, 0.0]
    max: [24.0, 20.0, 4.5]
area:
  min: [0.3, 0.3, 0.0]
  max: [29.7, 19.7, 0.0]
base_station:
  name: base_station
  position: [15.92, 9.03, 5.6]
  axis: [0.980581, 0.196116, 0.0]
  elements: 16
surfaces:
- name: p1
  position: [0.1, 0.4, 6.61]
  axis: [0.0, 1.0, 0.0]
  up: [0.0, 0.0, 1.0]
  elements: 32
  rows: 32
  phase_bits: 1
- name: p2
  position: [0.1, 1.2, 6.61]
  axis: [0.0, 1.0, 0.0]
  up: [0.0, 0.0, 1.0]
  elements: 32
  rows: 32
  phase_bits: 1
- name: p3
  position: [0.1, 3.6, 6.61]
  axis: [0.0, 1.0, 0.0]
  up: [0.0, 0.0, 1.0]
  elements: 32
  rows: 32
  phase_bits: 1
- name: p4
  position: [0.1, 5.2, 6.61]
  axis: [0.0, 1.0, 0.0]
  up: [0.0, 0.0, 1.0]
  elements: 32
  rows: 32
  phase_bits: 1
- name: p5
  position: [0.1, 6.8, 6.61]
  axis: [0.0, 1.0, 0.0]
  up: [0.0, 0.0, 1.0]
  elements: 32
  rows: 32
  phase_bits: 1
- name: p6
  position: [0.1, 9.2, 6.61]
  axis: [0.0, 1.0, 0.0]
  up: [0.0, 0.0, 1.0]
  elements: 32
  rows: 32
  phase_bits: 1
- name: p7
  position: [0.1, 10.0, 6.61]
  axis: [0.0, 1.0, 0.0]
  up: [0.0, 0.0, 1.0]
  elements: 32
  rows: 32
  phase_bits: 1
- name: p8
  position: [0.1, 12.4, 6.61]
  axis: [0.0, 1.0, 0.0]
  up: [0.0, 0.0, 1.0]
  elements: 32
  rows: 32
  phase_bits: 1
- name: p9
  position: [29.9, 3.6, 6.61]
  axis: [0.0, -1.0, 0.0]
  up: [0.0, 0.0, 1.0]
  elements: 32
  rows: 32
  phase_bits: 1
- name: p10
  position: [29.9, 5.2, 6.61]
  axis: [0.0, -1.0, 0.0]
  up: [0.0, 0.0, 1.0]
  elements: 32
  rows: 32
  phase_bits: 1
- name: p11
  position: [29.9, 10.0, 6.61]
  axis: [0.0, -1.0, 0.0]
  up: [0.0, 0.0, 1.0]
  elements: 32
  rows: 32
  phase_bits: 1
- name: p12
  position: [29.9, 14.0, 6.61]
  axis: [0.0, -1.0, 0.0]
  up: [0.0, 0.0, 1.0]
  elements: 32
  rows: 32
  phase_bits: 1
- name: p13
  position: [29.9, 14.8, 6.61]
  axis: [0.0, -1.0, 0.0]
  up: [0.0, 0.0, 1.0]
  elements: 32
  rows: 32
  phase_bits: 1
- name: p14
  position: [29.9, 15.6, 6.61]
  axis: [0.0, -1.0, 0.0]
  up: [0.0, 0.0, 1.0]
  elements: 32
  rows: 32
  phase_bits: 1
- name: p15
  position: [5.27, 19.9, 6.61]
  axis: [1.0, 0.0, 0.0]
  up: [0.0, 0.0, 1.0]
  elements: 32
  rows: 32
  phase_bits: 1
