<?xml version="1.0"?>
<!-- The vehicle's nodes, with the simulator in place of the sea. -->
<launch>
  <arg name="rig" default="paper_head" description="A rig file, or paper_head, flat_stereo or dome_mono"/>
  <arg name="namespace" default="/" description="Moves every topic but /clock, /tf, /tf_static and /diagnostics"/>
  <arg name="use_sim_time" default="true" description="Take the time from the simulator's /clock"/>
  <arg name="defaults" default="$(find-pkg-share uvms_vision)/config/sim.yaml" description="The shipped settings, which params goes on top of"/>
  <arg name="params" default="$(var defaults)" description="A parameter file"/>
  <arg name="seed" default="" description="Picks the reef, the start and the current. Left out: as the file says"/>
  <arg name="console" default="true" description="Serve the operator's page"/>
  <arg name="rviz" default="false" description="Open RViz"/>
  <arg name="markers" default="false" description="Show a panel of markers, and find them"/>
  <arg name="head_command" default="" description="The type of head/commands: array or trajectory. Left out: as the file says, or array"/>
  <arg name="head_topic" default="head/commands" description="Where the simulated head listens"/>
  <arg name="cmd_vel_topic" default="cmd_vel" description="Where the simulated vehicle listens"/>
  <arg name="tether" default="false" description="Compress the images for topside, and expect lost packets"/>
  <arg name="localhost_only" default="$(not $(var tether))" description="Stay on this computer, out of a real vehicle's reach"/>
  <arg name="stop_file" default="/tmp/$(anon uvms_vision_stop)" description="Keeps an emergency stop through a restart, apart from any real vehicle's"/>

  <!-- A real vehicle would obey the simulator's cmd_vel, and most are left in domain 0. -->
  <let name="domain_is_private" unless="$(var localhost_only)"
       value="$(eval &quot;int('$(env ROS_DOMAIN_ID 0)' or 0) or (_ for _ in ()).throw(RuntimeError('a simulator on the network needs a ROS_DOMAIN_ID other than 0, and one that no vehicle has'))&quot;)"/>
  <include file="$(dirname)/safeguards.launch.xml"/>
  <group>
    <!-- Found through the package, so that its arguments are listed with these. -->
    <include file="$(find-pkg-share uvms_vision)/launch/vehicle.launch.xml">
      <arg name="rig" value="$(var rig)"/>
    </include>
  </group>

  <!-- Like a camera's driver, the simulator sends raw images, which the tether's profile would slow. -->
  <include file="$(dirname)/dds.launch.xml">
    <arg name="tether" value="false"/>
  </include>
  <group>
    <set_parameter name="panel.shown" value="$(var markers)"/>
    <set_parameter name="wait_for.markers" value="$(var markers)"/>
    <set_parameter name="launch.seed" value="$(var seed)" if="$(eval &quot;bool('$(var seed)')&quot;)"/>
    <node pkg="uvms_vision" exec="simulator" namespace="$(var namespace)" output="screen">
      <param from="$(var params)"/>
      <param name="launch.defaults" value="$(var defaults)" type="str"/>
      <param name="launch.rig" value="$(var rig)" type="str"/>
      <param name="launch.head_command" value="$(var head_command)" type="str"/>
      <remap from="head/commands" to="$(var head_topic)"/>
      <remap from="cmd_vel" to="$(var cmd_vel_topic)"/>
    </node>
  </group>
</launch>
