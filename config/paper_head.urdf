<?xml version="1.0"?>
<robot name="uvms_vision_rig">
  <!-- Written by 'uvms-vision urdf' from a rig file. -->
  <link name="base_link" />
  <link name="rig_link" />
  <joint name="rig_joint" type="fixed">
    <parent link="base_link" />
    <child link="rig_link" />
    <origin xyz="0.4 0 -0.1" rpy="0 0 0" />
  </joint>
  <link name="rig_optical_frame" />
  <joint name="rig_optical_frame_joint" type="fixed">
    <parent link="rig_link" />
    <child link="rig_optical_frame" />
    <origin xyz="0 0 0" rpy="-1.570796327 0 -1.570796327" />
  </joint>
  <link name="head_tilt_link" />
  <joint name="head_tilt_joint" type="revolute">
    <parent link="rig_link" />
    <child link="head_tilt_link" />
    <origin xyz="0 0 0" rpy="0 0 0" />
    <axis xyz="0 -1 0" />
    <limit lower="-1.5" upper="0.6" velocity="1.5" effort="1" />
  </joint>
  <link name="left_slide_link" />
  <joint name="head_slide_joint" type="prismatic">
    <parent link="head_tilt_link" />
    <child link="left_slide_link" />
    <origin xyz="0 0 0" rpy="0 0 0" />
    <axis xyz="0 1 0" />
    <limit lower="0.034" upper="0.19" velocity="0.12" effort="1" />
  </joint>
  <link name="left_pan_link" />
  <joint name="head_left_pan_joint" type="revolute">
    <parent link="left_slide_link" />
    <child link="left_pan_link" />
    <origin xyz="0 0 0" rpy="0 0 0" />
    <axis xyz="0 0 -1" />
    <limit lower="-0.52" upper="0.52" velocity="1.5" effort="1" />
  </joint>
  <link name="left_camera_optical_frame">
    <visual>
      <geometry>
        <box size="0.03 0.03 0.04" />
      </geometry>
    </visual>
  </link>
  <joint name="left_camera_optical_frame_joint" type="fixed">
    <parent link="left_pan_link" />
    <child link="left_camera_optical_frame" />
    <origin xyz="0 0 0" rpy="-1.570796327 0 -1.570796327" />
  </joint>
  <link name="right_slide_link" />
  <joint name="right_slide_joint" type="prismatic">
    <parent link="head_tilt_link" />
    <child link="right_slide_link" />
    <origin xyz="0 0 0" rpy="0 0 0" />
    <axis xyz="0 -1 0" />
    <limit lower="0.034" upper="0.19" velocity="0.12" effort="1" />
    <mimic joint="head_slide_joint" />
  </joint>
  <link name="right_pan_link" />
  <joint name="head_right_pan_joint" type="revolute">
    <parent link="right_slide_link" />
    <child link="right_pan_link" />
    <origin xyz="0 0 0" rpy="0 0 0" />
    <axis xyz="0 0 -1" />
    <limit lower="-0.52" upper="0.52" velocity="1.5" effort="1" />
  </joint>
  <link name="right_camera_optical_frame">
    <visual>
      <geometry>
        <box size="0.03 0.03 0.04" />
      </geometry>
    </visual>
  </link>
  <joint name="right_camera_optical_frame_joint" type="fixed">
    <parent link="right_pan_link" />
    <child link="right_camera_optical_frame" />
    <origin xyz="0 0 0" rpy="-1.570796327 0 -1.570796327" />
  </joint>
  <ros2_control name="head" type="system">
    <hardware>
      <!-- Name your servos' driver here. -->
      <plugin>mock_components/GenericSystem</plugin>
    </hardware>
    <joint name="head_tilt_joint">
      <command_interface name="position" />
      <state_interface name="position">
        <param name="initial_value">0</param>
      </state_interface>
    </joint>
    <joint name="head_slide_joint">
      <command_interface name="position" />
      <state_interface name="position">
        <param name="initial_value">0.034</param>
      </state_interface>
    </joint>
    <joint name="head_left_pan_joint">
      <command_interface name="position" />
      <state_interface name="position">
        <param name="initial_value">0</param>
      </state_interface>
    </joint>
    <joint name="head_right_pan_joint">
      <command_interface name="position" />
      <state_interface name="position">
        <param name="initial_value">0</param>
      </state_interface>
    </joint>
  </ros2_control>
</robot>
