<?xml version="1.0" encoding="UTF-8"?>
<mcptt-user-profile xmlns="urn:3gpp:mcptt:user-profile:1.0" XUI-URI="sip:ladder1@muster.example" user-profile-index="0">
  <Common index="0">
    <PrivateCall>
      <PrivateCallList>
        <PrivateCallURI><uri-entry>sip:engine2@muster.example</uri-entry></PrivateCallURI>
      </PrivateCallList>
    </PrivateCall>
  </Common>
</mcptt-user-profile>
