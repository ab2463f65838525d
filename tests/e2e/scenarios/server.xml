<?xml version="1.0" encoding="UTF-8"?>
<!-- Another maker's server, from TS 24.379. Each Call-ID runs this once, and takes the branch of its first request. -->
<scenario name="server">
  <recv request="REGISTER" optional="true" next="register"><action>
    <ereg regexp="Contact: .*\+g.3gpp.mcptt" search_in="msg" check_it="true" assign_to="seen"/>
  </action></recv>

  <!-- 7.3.3 items 1 to 3 -->
  <recv request="PUBLISH" optional="true" next="publish"/>

  <!-- 8.2.1 -->
  <recv request="INVITE" optional="true" next="session"><action>
    <ereg regexp="^INVITE sip:sessions@other.example " search_in="msg" check_it="true" assign_to="seen"/>
    <ereg regexp="AMR-WB/16000" search_in="msg" check_it="true" assign_to="seen"/>
    <ereg regexp="udp MCPTT" search_in="msg" check_it="true" assign_to="seen"/>
  </action></recv>

  <!-- 17.2.2.2.1 steps 1 to 4, 6 and 8 -->
  <recv request="REFER" optional="true" next="refer"><action>
    <ereg regexp="^REFER sip:session-[0-9]+@other.example" search_in="msg" check_it="true" assign_to="seen"/>
    <ereg regexp="Refer-Sub: false" search_in="msg" check_it="true" assign_to="seen"/>
    <ereg regexp="Supported: [^[:cntrl:]]*norefersub" search_in="msg" check_it="true" assign_to="seen"/>
    <ereg regexp="Require: [^[:cntrl:]]*multiple-refer" search_in="msg" check_it="true" assign_to="seen"/>
    <ereg regexp="P-Preferred-Service: urn:urn-7:3gpp-service.ims.icsi.mcptt" search_in="msg" check_it="true" assign_to="seen"/>
    <ereg regexp="Refer-To: .cid:" search_in="msg" check_it="true" assign_to="seen"/>
    <ereg regexp="Content-ID: " search_in="msg" check_it="true" assign_to="seen"/>
    <ereg regexp="Target-Dialog: " search_in="msg" check_it="true" assign_to="seen"/>
    <ereg regexp="session-type>adhoc" search_in="msg" check_it="true" assign_to="seen"/>
    <ereg regexp="mcptt-client-id" search_in="msg" check_it="true" assign_to="seen"/>
    <ereg regexp="criterias>Zone 9, on duty" search_in="body" assign_to="known"/>
  </action></recv>
  <recv request="SUBSCRIBE" optional="true" next="unserved"/>
  <recv request="MESSAGE" optional="true" next="unserved"/>
  <recv request="OPTIONS" next="unserved"/>

  <label id="register"/>
  <send><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:];tag=[pid]
    [last_Call-ID:]
    [last_CSeq:]
    [last_Contact:]
    Expires: 600
    Content-Length: 0

  ]]></send>
  <nop next="end"/>

  <label id="publish"/>
  <send><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:];tag=[pid]
    [last_Call-ID:]
    [last_CSeq:]
    SIP-ETag: settings
    Expires: 3600
    Content-Length: 0

  ]]></send>
  <nop next="end"/>

  <label id="unserved"/>
  <send><![CDATA[
    SIP/2.0 501 Not Implemented
    [last_Via:]
    [last_From:]
    [last_To:];tag=[pid]
    [last_Call-ID:]
    [last_CSeq:]
    Content-Length: 0

  ]]></send>
  <nop next="end"/>

  <label id="session"/>
  <send><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:];tag=[pid]
    [last_Call-ID:]
    [last_CSeq:]
    [last_Record-Route:]
    Contact: <sip:session-[call_number]@other.example>;+g.3gpp.mcptt;isfocus
    Content-Type: application/sdp
    Content-Length: [len]

    v=0
    o=- 1 1 IN IP4 [local_ip]
    s=-
    c=IN IP4 [local_ip]
    t=0 0
    m=audio [audio] RTP/AVP [format]
    i=speech
    a=rtpmap:[format] AMR-WB/16000
    m=application [control] udp MCPTT

  ]]></send>
  <recv request="ACK"/>
  <nop next="end"/>

  <label id="refer"/>
  <nop test="known" next="accept"/>
  <send><![CDATA[
    SIP/2.0 403 Forbidden
    [last_Via:]
    [last_From:]
    [last_To:];tag=[pid]
    [last_Call-ID:]
    [last_CSeq:]
    Warning: 399 other.example "187 can't determine the adhoc group participants"
    Content-Length: 0

  ]]></send>
  <nop next="end"/>

  <label id="accept"/>
  <send><![CDATA[
    SIP/2.0 200 OK
    [last_Via:]
    [last_From:]
    [last_To:];tag=[pid]
    [last_Call-ID:]
    [last_CSeq:]
    Refer-Sub: false
    Content-Length: 0

  ]]></send>

  <label id="end"/>
  <nop/>
  <Reference variables="seen"/>
</scenario>
