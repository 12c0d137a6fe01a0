# The robot and the radio of warehouse_site.yaml: coded pilots, and 16 antennas 0.5 m over a base on the floor.
# `--site warehouse` reads this file. The array stands in both sections, as ROS 2 reads no YAML anchors.
/**/bult_sim:
  ros__parameters:
    site: warehouse
    pilot_mode: coded
    array_offset: [0.0, 0.0, 0.5]
    # A level square of 4 x 4, half a wavelength apart
    antenna_positions: [
      -0.008031, -0.008031, 0.0, -0.002677, -0.008031, 0.0, 0.002677, -0.008031, 0.0, 0.008031, -0.008031, 0.0,
      -0.008031, -0.002677, 0.0, -0.002677, -0.002677, 0.0, 0.002677, -0.002677, 0.0, 0.008031, -0.002677, 0.0,
      -0.008031, 0.002677, 0.0, -0.002677, 0.002677, 0.0, 0.002677, 0.002677, 0.0, 0.008031, 0.002677, 0.0,
      -0.008031, 0.008031, 0.0, -0.002677, 0.008031, 0.0, 0.002677, 0.008031, 0.0, 0.008031, 0.008031, 0.0
    ]

    obstacle_material: metal
    transmit_power_dbm: 30.0
    noise_power_dbm: -114.0  # kT over a pilot of 10 microseconds, and a noise figure of 10 dB
    carrier_offset: 200.0  # Hz that synchronisation leaves

    # The array as it is made. The tracker is told of none of this.
    antenna_error: 0.06
    antenna_spacing_error: 0.01
    antenna_pattern_error: 0.1
    antenna_coupling_db: -20.0
    # A panel's two states are 150 degrees and 2 dB apart.
    state_phase_error: 0.52
    state_loss_db: 2.0
    # Its phase also depends on the angle and on its warmth, and the robot shakes.
    panel_phase_slope: 0.5
    panel_phase_drift: 0.005
    vibration: 0.0001

    imu_yaw_bias: 0.052  # 3 degrees
    imu_yaw_drift: 0.00087  # 3 degrees a minute
    imu_noise: 0.001

/**/bult_tracker:
  ros__parameters:
    site: warehouse
    pilot_mode: coded
    array_offset: [0.0, 0.0, 0.5]
    pilots: 32
    fixed_height: 0.0
    # A level square of 4 x 4, half a wavelength apart
    antenna_positions: [
      -0.008031, -0.008031, 0.0, -0.002677, -0.008031, 0.0, 0.002677, -0.008031, 0.0, 0.008031, -0.008031, 0.0,
      -0.008031, -0.002677, 0.0, -0.002677, -0.002677, 0.0, 0.002677, -0.002677, 0.0, 0.008031, -0.002677, 0.0,
      -0.008031, 0.002677, 0.0, -0.002677, 0.002677, 0.0, 0.002677, 0.002677, 0.0, 0.008031, 0.002677, 0.0,
      -0.008031, 0.008031, 0.0, -0.002677, 0.008031, 0.0, 0.002677, 0.008031, 0.0, 0.008031, 0.008031, 0.0
    ]
