# The robot and the radio of lab_site.yaml: coded pilots, and four antennas on a ground robot.
# `--site lab` reads this file. The array stands in both sections, as ROS 2 reads no YAML anchors.
/**/bult_sim:
  ros__parameters:
    site: lab
    pilot_mode: coded
    array_offset: [0.0, 0.0, 0.45]
    # A level square of 2 x 2, half a wavelength apart
    antenna_positions: [
      -0.013627, -0.013627, 0.0, 0.013627, -0.013627, 0.0,
      -0.013627, 0.013627, 0.0, 0.013627, 0.013627, 0.0
    ]

    transmit_power_dbm: 10.0
    noise_power_dbm: -114.0  # kT over a pilot of 10 microseconds, and a noise figure of 10 dB
    carrier_offset: 50.0  # Hz that synchronisation leaves
    speed: 0.5

    # The array as it is made. The tracker is told of none of this.
    antenna_error: 0.06
    antenna_spacing_error: 0.01
    antenna_pattern_error: 0.1
    antenna_coupling_db: -20.0
    # A panel's two states are 150 degrees and 2 dB apart.
    state_phase_error: 0.52
    state_loss_db: 2.0

    imu_yaw_bias: 0.052  # 3 degrees
    imu_yaw_drift: 0.00087  # 3 degrees a minute
    imu_noise: 0.001

/**/bult_tracker:
  ros__parameters:
    site: lab
    pilot_mode: coded
    pilots: 16
    array_offset: [0.0, 0.0, 0.45]
    # A level square of 2 x 2, half a wavelength apart
    antenna_positions: [
      -0.013627, -0.013627, 0.0, 0.013627, -0.013627, 0.0,
      -0.013627, 0.013627, 0.0, 0.013627, 0.013627, 0.0
    ]
    fixed_height: 0.0
