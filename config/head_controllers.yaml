# An example for ros2_control, with config/paper_head.urdf. Give it to the manager, and to the spawner too:
#   ros2 run controller_manager spawner joint_state_broadcaster head_position_controller --param-file head_controllers.yaml
# Then launch with the arguments for that controller:
#   head_position_controller:    head_topic:=head_position_controller/commands
#   head_trajectory_controller:  head_topic:=head_trajectory_controller/joint_trajectory head_command:=trajectory
/**/controller_manager:
  ros__parameters:
    update_rate: 100
    joint_state_broadcaster:
      type: joint_state_broadcaster/JointStateBroadcaster
    head_position_controller:
      type: forward_command_controller/ForwardCommandController
    head_trajectory_controller:
      type: joint_trajectory_controller/JointTrajectoryController

/**/head_position_controller:
  ros__parameters:
    # The array has no names, so the joints must stand in this order.
    joints: [head_tilt_joint, head_slide_joint, head_left_pan_joint, head_right_pan_joint]
    interface_name: position

/**/head_trajectory_controller:
  ros__parameters:
    joints: [head_tilt_joint, head_slide_joint, head_left_pan_joint, head_right_pan_joint]
    command_interfaces: [position]
    state_interfaces: [position]
