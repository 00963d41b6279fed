<?xml version="1.0"?>
<!-- The nodes that run on a vehicle. Its camera drivers and ros2_control are started elsewhere.
     A plain parameter here is a default, which the file may change. launch.NAME beats the file, unless it is empty. -->
<launch>
  <arg name="rig" description="A rig file, a stereo calibration or camera_info; or paper_head, flat_stereo or dome_mono"/>
  <arg name="namespace" default="/" description="Moves every topic but /tf, /tf_static and /diagnostics"/>
  <arg name="use_sim_time" default="" description="Take the time from /clock. Left out: as the file says, or false"/>
  <arg name="defaults" default="$(find-pkg-share uvms_vision)/config/vehicle.yaml" description="The shipped settings, which params goes on top of"/>
  <arg name="params" default="$(var defaults)" description="A parameter file"/>
  <arg name="images" default="image_raw" description="The cameras' topics under left/ and right/, such as image_rect"/>
  <arg name="size" default="" description="For one camera: the true width of the first thing that you box, in metres. Left out: as the file says, or unknown"/>
  <arg name="head_command" default="" description="The type of head/commands: array, trajectory or none. Left out: as the file says, or array"/>
  <arg name="head_topic" default="head/commands" description="Where the head's controller listens"/>
  <arg name="cmd_vel_topic" default="cmd_vel" description="Where the vehicle's controller listens"/>
  <arg name="supervisor" default="true" description="Run the supervisor, which writes cmd_vel"/>
  <arg name="console" default="false" description="Serve the operator's page from this computer"/>
  <arg name="markers" default="false" description="Find markers and their poses"/>
  <arg name="surface" default="" description="Measure the target's width and normal, for an arm. Left out: as the file says, or false"/>
  <arg name="find" default="false" description="Find more like what the pilot has boxed; needs the extra find"/>
  <arg name="examples" default="" description="Keeps the finder's examples for the next dive. Left out: as the file says, or none"/>
  <arg name="flow" default="false" description="Measure the optical flow"/>
  <arg name="current" default="false" description="Measure the water's velocity from marine snow"/>
  <arg name="tether" default="false" description="Compress the images for topside, and expect lost packets"/>
  <arg name="localhost_only" default="false" description="Stay on this computer, whatever your own DDS settings say"/>
  <arg name="respawn" default="true" description="Start a node again if it dies"/>
  <arg name="stop_file" default="" description="Keeps an emergency stop through a restart. Left out: as the file says, or one for this domain and namespace"/>
  <arg name="record" default="" description="A new bag in which to record what a replay needs"/>
  <arg name="record_images" default="$(var images)" description="Or image_raw/compressed, for a smaller bag"/>
  <arg name="rviz" default="false" description="Open RViz"/>

  <include file="$(dirname)/safeguards.launch.xml"/>
  <include file="$(dirname)/dds.launch.xml">
    <arg name="tether" value="$(var tether)"/>
  </include>

  <group>
    <push-ros-namespace namespace="$(var namespace)"/>
    <group scoped="false" if="$(eval &quot;bool('$(var use_sim_time)')&quot;)">
      <set_parameter name="use_sim_time" value="$(var use_sim_time)"/>
      <set_parameter name="launch.use_sim_time" value="$(var use_sim_time)"/>
    </group>
    <set_remap from="left/image_raw" to="left/$(var images)"/>
    <set_remap from="right/image_raw" to="right/$(var images)"/>
    <node pkg="uvms_vision" exec="flow" output="screen" respawn="$(var respawn)" respawn_delay="1.0" if="$(var flow)">
      <param from="$(var params)"/>
      <param name="launch.defaults" value="$(var defaults)" type="str"/>
    </node>
    <node pkg="uvms_vision" exec="finder" output="screen" respawn="$(var respawn)" respawn_delay="1.0" if="$(var find)">
      <param from="$(var params)"/>
      <param name="launch.defaults" value="$(var defaults)" type="str"/>
      <param name="launch.examples" value="$(var examples)" type="str"/>
    </node>

    <set_parameter name="launch.rig" value="$(var rig)"/>
    <node pkg="uvms_vision" exec="tracker" output="screen" respawn="$(var respawn)" respawn_delay="1.0">
      <param from="$(var params)"/>
      <param name="launch.defaults" value="$(var defaults)" type="str"/>
      <param name="launch.target_size" value="$(var size)"/>
      <param name="launch.measure_surface" value="$(var surface)"/>
    </node>
    <node pkg="uvms_vision" exec="head" output="screen" respawn="$(var respawn)" respawn_delay="1.0">
      <param from="$(var params)"/>
      <param name="launch.defaults" value="$(var defaults)" type="str"/>
      <param name="launch.head_command" value="$(var head_command)" type="str"/>
      <remap from="head/commands" to="$(var head_topic)"/>
    </node>
    <node pkg="uvms_vision" exec="supervisor" output="screen" respawn="$(var respawn)" respawn_delay="1.0" if="$(var supervisor)">
      <param from="$(var params)"/>
      <param name="launch.defaults" value="$(var defaults)" type="str"/>
      <param name="launch.stop_file" value="$(var stop_file)" type="str"/>
      <remap from="cmd_vel" to="$(var cmd_vel_topic)"/>
    </node>
    <node pkg="uvms_vision" exec="console" output="screen" respawn="$(var respawn)" respawn_delay="1.0" if="$(var console)">
      <param from="$(var params)"/>
      <param name="launch.defaults" value="$(var defaults)" type="str"/>
    </node>
    <node pkg="uvms_vision" exec="markers" output="screen" respawn="$(var respawn)" respawn_delay="1.0" if="$(var markers)">
      <param from="$(var params)"/>
      <param name="launch.defaults" value="$(var defaults)" type="str"/>
    </node>
    <node pkg="uvms_vision" exec="current" output="screen" respawn="$(var respawn)" respawn_delay="1.0" if="$(var current)">
      <param from="$(var params)"/>
      <param name="launch.defaults" value="$(var defaults)" type="str"/>
    </node>
    <node pkg="uvms_vision" exec="compressor" output="screen" respawn="$(var respawn)" respawn_delay="1.0" if="$(var tether)">
      <param from="$(var params)"/>
      <param name="launch.defaults" value="$(var defaults)" type="str"/>
    </node>
    <node pkg="rviz2" exec="rviz2" args="-d $(find-pkg-share uvms_vision)/config/uvms_vision.rviz" if="$(var rviz)"/>
  </group>

  <let name="recorded" value=".*/($(var record_images)|camera_info|joint_states|target/selection)$"/>
  <executable cmd="ros2 bag record --output $(var record) --regex $(var recorded)"
              output="screen" if="$(eval &quot;len(r'''$(var record)''') > 0&quot;)"/>
</launch>
