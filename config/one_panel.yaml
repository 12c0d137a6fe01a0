# The robot and the radio of one_panel_site.yaml: coded pilots, and one antenna on a ground robot with odometry.
# `--site one_panel` reads this file. The pose rests on the beam's strength, which needs the height and the odometry.
/**/bult_sim:
  ros__parameters:
    site: one_panel
    pilot_mode: coded
    antennas: 1
    array_offset: [0.0, 0.0, 0.45]

    transmit_power_dbm: 10.0
    noise_power_dbm: -114.0  # kT over a pilot of 10 microseconds, and a noise figure of 10 dB
    carrier_offset: 50.0  # Hz that synchronisation leaves
    speed: 0.5

    antenna_pattern_error: 0.1
    # A panel's two states are 150 degrees and 2 dB apart.
    state_phase_error: 0.52
    state_loss_db: 2.0

    imu_yaw_bias: 0.052  # 3 degrees
    imu_yaw_drift: 0.00087  # 3 degrees a minute
    imu_noise: 0.001

    odometry_noise: 0.05
    odometry_scale_error: 0.02
    odometry_yaw_drift: 0.005  # 17 degrees a minute

/**/bult_tracker:
  ros__parameters:
    site: one_panel
    pilot_mode: coded
    pilots: 16
    antennas: 1
    array_offset: [0.0, 0.0, 0.45]
    fixed_height: 0.0
