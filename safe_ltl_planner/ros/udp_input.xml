<?xml version="1.0" encoding="UTF-8"?>
<!-- A Fast DDS participant that others can reach by UDP only. transport.py says why. -->
<profiles xmlns="http://www.eprosima.com">
  <participant profile_name="udp_input" is_default_profile="true">
    <rtps>
      <defaultUnicastLocatorList>
        <locator><udpv4/></locator>
      </defaultUnicastLocatorList>
      <!-- Room for a large cloud. The kernel grants no more than net.core.rmem_max. -->
      <listenSocketBufferSize>4194304</listenSocketBufferSize>
    </rtps>
  </participant>
</profiles>
