# The bench of bench_site.yaml: four serial panels, a plain carrier, and a radio of four channels on a ground robot.
# The first section serves bult_controller, bult_radio and bult_tracker. See docs/bench.md.
/**:
  ros__parameters:
    site: bench
    pilot_mode: switched
    slot_period: 0.05  # one round of four panels; 0.025 serves one
    serial_ports: /dev/ttyUSB0, /dev/ttyUSB1, /dev/ttyUSB2, /dev/ttyUSB3  # in the site's order
    stream: tcp://127.0.0.1:5555
    sample_rate: 100000.0
    beamformer: controller
    fixed_height: 0.0
    array_offset: [0.0, 0.0, 0.45]
    # A level square of 2 x 2, half a wavelength apart
    antenna_positions: [
      -0.01355, -0.01355, 0.0, 0.01355, -0.01355, 0.0,
      -0.01355, 0.01355, 0.0, 0.01355, 0.01355, 0.0
    ]

/**/bult_sim:
  ros__parameters:
    transmit_power_dbm: 10.0
    noise_power_dbm: -114.0  # kT over 100 kHz, and a noise figure of 10 dB
    carrier_offset: 12000.0  # Hz
    dc_offset_db: 45.0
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
