<?xml version="1.0"?>
<!-- The operator's console, on the computer at the other end of the tether. -->
<launch>
  <arg name="namespace" default="/" description="The vehicle's namespace"/>
  <arg name="defaults" default="$(find-pkg-share uvms_vision)/config/vehicle.yaml" description="The shipped settings, which params goes on top of"/>
  <arg name="params" default="$(var defaults)" description="A parameter file"/>
  <arg name="images" default="image_raw" description="The cameras' topics under left/ and right/, such as image_rect"/>
  <arg name="transport" default="" description="Which images cross the tether: compressed, raw or auto. Left out: as the file says, or compressed"/>
  <arg name="tether" default="false" description="As on the vehicle: ask again for what the tether loses"/>
  <arg name="respawn" default="true" description="Start the console again if it dies"/>

  <include file="$(dirname)/safeguards.launch.xml"/>
  <include file="$(dirname)/dds.launch.xml">
    <arg name="tether" value="$(var tether)"/>
  </include>

  <group>
    <set_remap from="left/image_raw" to="left/$(var images)"/>
    <set_remap from="right/image_raw" to="right/$(var images)"/>
    <set_parameter name="transport" value="compressed"/>
    <set_parameter name="reliable" value="$(var tether)"/>
    <node pkg="uvms_vision" exec="console" namespace="$(var namespace)" output="screen" respawn="$(var respawn)" respawn_delay="1.0">
      <param from="$(var params)"/>
      <param name="launch.defaults" value="$(var defaults)" type="str"/>
      <param name="launch.transport" value="$(var transport)" type="str"/>
    </node>
  </group>
</launch>
