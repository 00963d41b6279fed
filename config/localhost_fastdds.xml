<?xml version="1.0" encoding="UTF-8"?>
<!-- fastdds.xml, kept to this computer. ROS's own settings fall short. Humble's ROS_LOCALHOST_ONLY leaves a
     profile's UDP on the network, and later distributions answer any host that has this one as a static peer. -->
<profiles xmlns="http://www.eprosima.com">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>images</transport_id>
      <type>SHM</type>
      <maxMessageSize>4194304</maxMessageSize>
      <segment_size>33554432</segment_size>
    </transport_descriptor>
    <transport_descriptor>
      <transport_id>network</transport_id>
      <type>UDPv4</type>
      <interfaceWhiteList><address>127.0.0.1</address></interfaceWhiteList>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="uvms_vision" is_default_profile="true">
    <rtps>
      <userTransports>
        <transport_id>images</transport_id>
        <transport_id>network</transport_id>
      </userTransports>
      <useBuiltinTransports>false</useBuiltinTransports>
      <builtin><discovery_config><ignoreParticipantFlags>FILTER_DIFFERENT_HOST</ignoreParticipantFlags></discovery_config></builtin>
    </rtps>
  </participant>
</profiles>
