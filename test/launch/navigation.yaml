# The least of Nav2 that drives a robot without a laser to a goal, for test_nav2.py.
lifecycle_manager:
  ros__parameters:
    autostart: true
    node_names: [controller_server, planner_server, bt_navigator]
bt_navigator:
  ros__parameters:
    navigators: [navigate_to_pose]
    navigate_to_pose: {plugin: "nav2_bt_navigator::NavigateToPoseNavigator"}
    default_server_timeout: 2000  # ms, for a busy machine
    wait_for_service_timeout: 10000
controller_server:
  ros__parameters:
    controller_plugins: [FollowPath]
    goal_checker_plugins: [goal_checker]
    FollowPath:
      plugin: nav2_regulated_pure_pursuit_controller::RegulatedPurePursuitController
    goal_checker:
      plugin: nav2_controller::SimpleGoalChecker
local_costmap/local_costmap:
  ros__parameters:
    global_frame: odom
    rolling_window: true
    plugins: [inflation_layer]
    inflation_layer: {plugin: "nav2_costmap_2d::InflationLayer"}
global_costmap/global_costmap:
  ros__parameters:
    robot_radius: 0.25
    plugins: [static_layer, inflation_layer]
    static_layer: {plugin: "nav2_costmap_2d::StaticLayer"}
    inflation_layer: {plugin: "nav2_costmap_2d::InflationLayer"}
