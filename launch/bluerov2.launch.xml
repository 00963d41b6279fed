<?xml version="1.0"?>
<!-- A BlueROV2, from the pilot's computer: its video and its autopilot, and vehicle.launch.xml. See docs/vehicles/bluerov2.md. -->
<launch>
  <arg name="connection" default="" description="MAVLink, as udpin:ADDRESS:PORT. Left out: as the file says, or loopback"/>
  <arg name="video" default="" description="As udp://ADDRESS:PORT or rtsp://…. Left out: as the file says, or loopback"/>
  <arg name="size" default="" description="The true width of the first thing that you box, in metres. Left out: as the file says, or unknown"/>
  <arg name="rig" default="bluerov2" description="A rig file; the shipped one is nominal, and never gives Ready"/>
  <arg name="namespace" default="/" description="Moves every topic but /tf, /tf_static and /diagnostics"/>
  <arg name="defaults" default="$(find-pkg-share uvms_vision)/config/bluerov2.yaml" description="The shipped settings, which params goes on top of"/>
  <arg name="params" default="$(var defaults)" description="A parameter file"/>
  <arg name="console" default="true" description="Serve the operator's page from this computer"/>
  <arg name="markers" default="false" description="Find markers and their poses"/>
  <arg name="localhost_only" default="true" description="Keep ROS on this computer; the vehicle needs none of it"/>
  <arg name="respawn" default="true" description="Start a node again if it dies"/>

  <!-- Found through the package, so that its arguments are listed with these. Its safeguards hold for all that follows. -->
  <include file="$(find-pkg-share uvms_vision)/launch/vehicle.launch.xml">
    <arg name="rig" value="$(var rig)"/>
  </include>

  <group>
    <push-ros-namespace namespace="$(var namespace)"/>
    <node pkg="uvms_vision" exec="video" output="screen" respawn="$(var respawn)" respawn_delay="1.0">
      <param from="$(var params)"/>
      <param name="launch.defaults" value="$(var defaults)" type="str"/>
      <param name="launch.source" value="$(var video)" type="str"/>
      <remap from="left/image_raw" to="left/$(var images)"/>
    </node>
    <node pkg="uvms_vision" exec="ardusub" output="screen" respawn="$(var respawn)" respawn_delay="1.0">
      <param from="$(var params)"/>
      <param name="launch.defaults" value="$(var defaults)" type="str"/>
      <param name="launch.rig" value="$(var rig)" type="str"/>
      <param name="launch.connection" value="$(var connection)" type="str"/>
      <remap from="cmd_vel" to="$(var cmd_vel_topic)"/>
    </node>
  </group>
</launch>
