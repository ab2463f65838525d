<?xml version="1.0" encoding="UTF-8"?>
<service-configuration-info xmlns="urn:3gpp:ns:mcpttServiceConfig:1.0">
  <service-configuration-params domain="muster.example">
    <on-network>
      <anyExt>
        <max-simultaneous-authorizations>3</max-simultaneous-authorizations>
        <adhoc-group-call>
          <allow-adhoc-group-call-support>true</allow-adhoc-group-call-support>
          <max-no-participants>250</max-no-participants>
        </adhoc-group-call>
      </anyExt>
    </on-network>
  </service-configuration-params>
</service-configuration-info>
