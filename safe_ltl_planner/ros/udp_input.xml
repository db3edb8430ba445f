<?xml version="1.0" encoding="UTF-8"?>
<!-- A Fast DDS participant that others can reach by UDP only. transport.py says why. -->
<profiles xmlns="http://www.eprosima.com">
  <transport_descriptors>
    <!-- Room for large clouds, under any range of discovery. The kernel grants no more than net.core.rmem_max. -->
    <transport_descriptor>
      <transport_id>roomy_udp</transport_id>
      <type>UDPv4</type>
      <receiveBufferSize>16777216</receiveBufferSize>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="udp_input" is_default_profile="true">
    <rtps>
      <defaultUnicastLocatorList>
        <locator><udpv4/></locator>
      </defaultUnicastLocatorList>
      <userTransports>
        <transport_id>roomy_udp</transport_id>
      </userTransports>
      <useBuiltinTransports>false</useBuiltinTransports>
    </rtps>
  </participant>
</profiles>
