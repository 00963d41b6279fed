<?xml version="1.0"?>
<!-- The operator's console, on the computer at the other end of the tether. -->
<launch>
  <arg name="namespace" default="/" description="The vehicle's namespace"/>
  <arg name="params" default="$(find-pkg-share uvms_vision)/config/vehicle.yaml" description="A parameter file"/>
  <arg name="transport" default="compressed" description="Which images cross the tether: compressed, raw or auto"/>
  <arg name="tether" default="false" description="As on the vehicle: ask again for what the tether loses"/>
  <arg name="respawn" default="true" description="Start the console again if it dies"/>

  <include file="$(dirname)/dds.launch.xml">
    <arg name="tether" value="$(var tether)"/>
  </include>

  <node pkg="uvms_vision" exec="console" namespace="$(var namespace)" output="screen" respawn="$(var respawn)" respawn_delay="1.0">
    <param from="$(var params)"/>
    <param name="transport" value="$(var transport)"/>
    <param name="reliable" value="$(var tether)"/>
  </node>
</launch>
