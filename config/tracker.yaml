# Parameters of bult_tracker. Copy this file, and uncomment what differs on your robot: the values shown
# are the defaults, or examples where the default is unset. docs/node.md lists every parameter.
# Write all numbers of a list with a decimal point, or none: ROS refuses a mixed list.
/**:  # any node name, in any namespace
  ros__parameters:
    # The installation: the path of a site file, or the shipped paper or hall.
    # site: paper

    # Where the base starts. Unset, the tracker searches the site's area.
    # initial_position: [-10.0, 0.0, 0.0]  # unset
    # The site z of a ground robot's base. Unset, the height is estimated.
    # fixed_height: 0.0  # unset

    # The radio.
    antennas: 17
    slot_period: 0.02
    # A real array is never exact. `bult calibrate` writes the file; 0.06 suits an array without one.
    # calibration: ""
    # calibration_error: 0.0
    # The most slots by which the surfaces apply a beam request late.
    # max_beam_delay: 3

    # Mountings come from TF: the array lies along the x axis of the signal's frame, centred on its origin.
    # Set these to give them in the base frame instead.
    # array_axis: [1.0, 0.0, 0.0]
    # array_offset: [0.0, 0.0, 0.0]
    # imu_rpy: [3.14159, 0.0, 0.0]  # unset

    # The IMU must report an orientation. Its world frame is enu, ned, or ned_frd as on a flight controller.
    imu_convention: enu
    # absolute: its yaw plus imu_yaw_offset is the heading in the site, to a few degrees.
    # relative: its yaw starts anywhere, as without a compass.
    imu_heading: absolute
    # imu_yaw_offset: 0.0

    # TF: map_to_odom beside odometry, map_to_base without it, none when a fusion node owns the map frame.
    tf_mode: map_to_odom
    base_frame: base_link
    odom_frame: odom

    # Tuning, which `ros2 param set` can change while the node runs.
    # Raise for a robot that manoeuvres hard, m²/s³.
    # acceleration_noise: [0.5, 0.5, 0.2]
    # Seconds of predicted poses when the signal is lost, before the search.
    # coast_time: 0.5
    # The longest wait for the IMU, s.
    # imu_timeout: 0.25
