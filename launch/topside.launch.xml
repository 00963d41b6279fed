<?xml version="1.0"?>
<!-- The operator's console, on the computer at the other end of the tether. -->
<launch>
  <arg name="namespace" default="/" description="The vehicle's namespace"/>
  <arg name="params" default="$(find-pkg-share uvms_vision)/config/vehicle.yaml" description="A parameter file"/>
  <arg name="transport" default="compressed" description="Which images cross the tether: compressed, raw or auto"/>

  <node pkg="uvms_vision" exec="console" namespace="$(var namespace)" output="screen">
    <param from="$(var params)"/>
    <param name="transport" value="$(var transport)"/>
  </node>
</launch>
