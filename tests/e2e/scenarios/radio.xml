<?xml version="1.0" encoding="UTF-8"?>
<!-- A radio, from TS 24.379: it gets into service, makes an adhoc call by criteria, and leaves. -->
<scenario name="radio">

  <!-- RFC 3261 10.2 and 22 -->
  <send retrans="500"><![CDATA[
    REGISTER sip:muster.example SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch];rport
    Max-Forwards: 70
    From: <sip:engine1@muster.example>;tag=[pid]-register
    To: <sip:engine1@muster.example>
    Call-ID: register///[call_id]
    CSeq: 1 REGISTER
    Contact: <sip:engine1@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt
    Content-Length: 0

  ]]></send>
  <recv response="100" optional="true"/>
  <recv response="401" auth="true"/>
  <send retrans="500"><![CDATA[
    REGISTER sip:muster.example SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch];rport
    Max-Forwards: 70
    From: <sip:engine1@muster.example>;tag=[pid]-register
    To: <sip:engine1@muster.example>
    Call-ID: register///[call_id]
    CSeq: 2 REGISTER
    Contact: <sip:engine1@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt
    [authentication]
    Content-Length: 0

  ]]></send>
  <recv response="100" optional="true"/>
  <recv response="200"/>

  <!-- 7.3.3 step 6, and then step 9 -->
  <send retrans="500"><![CDATA[
    PUBLISH sip:mcptt@muster.example SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch];rport
    Max-Forwards: 70
    From: <sip:engine1@muster.example>;tag=[pid]-publish
    To: <sip:mcptt@muster.example>
    Call-ID: publish///[call_id]
    CSeq: 1 PUBLISH
    Event: poc-settings
    Expires: 4294967295
    Content-Type: multipart/mixed;boundary=part
    Content-Length: [len]

    --part
    Content-Type: application/poc-settings+xml

    <poc-settings xmlns="urn:oma:params:xml:ns:poc:poc-settings"><entity id="radio">
    <am-settings><answer-mode>automatic</answer-mode></am-settings>
    </entity></poc-settings>
    --part
    Content-Type: application/vnd.3gpp.mcptt-info+xml

    <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
    <mcptt-access-token type="Normal"><mcpttString>guessed</mcpttString></mcptt-access-token>
    <mcptt-client-id type="Normal"><mcpttString>urn:uuid:00000000-0000-4000-8000-000000000001</mcpttString></mcptt-client-id>
    </mcptt-Params></mcpttinfo>
    --part--

  ]]></send>
  <recv response="403"><action>
    <ereg regexp="Warning: 399 [^ ]+ .101 service authorisation failed" search_in="msg" check_it="true" assign_to="seen"/>
  </action></recv>
  <send retrans="500"><![CDATA[
    PUBLISH sip:mcptt@muster.example SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch];rport
    Max-Forwards: 70
    From: <sip:engine1@muster.example>;tag=[pid]-publish
    To: <sip:mcptt@muster.example>
    Call-ID: publish///[call_id]
    CSeq: 2 PUBLISH
    Event: poc-settings
    Expires: 4294967295
    Content-Type: multipart/mixed;boundary=part
    Content-Length: [len]

    --part
    Content-Type: application/poc-settings+xml

    <poc-settings xmlns="urn:oma:params:xml:ns:poc:poc-settings"><entity id="radio">
    <am-settings><answer-mode>automatic</answer-mode></am-settings>
    </entity></poc-settings>
    --part
    Content-Type: application/vnd.3gpp.mcptt-info+xml

    <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
    <mcptt-access-token type="Normal"><mcpttString>[token]</mcpttString></mcptt-access-token>
    <mcptt-client-id type="Normal"><mcpttString>urn:uuid:00000000-0000-4000-8000-000000000001</mcpttString></mcptt-client-id>
    </mcptt-Params></mcpttinfo>
    --part--

  ]]></send>
  <recv response="200"><action>
    <ereg regexp="SIP-ETag: " search_in="msg" check_it="true" assign_to="seen"/>
  </action></recv>

  <!-- 8.2.1 -->
  <send retrans="500"><![CDATA[
    INVITE sip:mcptt-preestablished@muster.example SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch];rport
    Max-Forwards: 70
    From: <sip:engine1@muster.example>;tag=[pid]-session
    To: <sip:mcptt-preestablished@muster.example>
    Call-ID: session///[call_id]
    CSeq: 1 INVITE
    Contact: <sip:engine1@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt
    Supported: timer
    Content-Type: application/sdp
    Content-Length: [len]

    v=0
    o=- 1 1 IN IP4 [local_ip]
    s=-
    c=IN IP4 [local_ip]
    t=0 0
    m=audio [audio] RTP/AVP 97
    i=speech
    a=rtpmap:97 AMR-WB/16000
    m=application [control] udp MCPTT

  ]]></send>
  <recv response="100" optional="true"/>
  <recv response="200" rrs="true"><action>
    <ereg regexp="m=audio [1-9]" search_in="msg" check_it="true" assign_to="seen"/>
    <ereg regexp="udp MCPTT" search_in="msg" check_it="true" assign_to="seen"/>
    <ereg regexp="sip:[^>]+" search_in="hdr" header="Contact:" check_it="true" assign_to="session"/>
    <ereg regexp="tag=([^;]+)" search_in="hdr" header="To:" check_it="true" assign_to="seen,tag"/>
  </action></recv>
  <send><![CDATA[
    ACK [$session] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch];rport
    Max-Forwards: 70
    From: <sip:engine1@muster.example>;tag=[pid]-session
    To: <sip:mcptt-preestablished@muster.example>;tag=[$tag]
    Call-ID: session///[call_id]
    CSeq: 1 ACK
    [routes]
    Content-Length: 0

  ]]></send>

  <!-- 17.2.2.2.1 step 8, with criteria that nobody meets, and then with some that the dispatchers do -->
  <send retrans="500"><![CDATA[
    REFER [$session] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch];rport
    Max-Forwards: 70
    From: <sip:engine1@muster.example>;tag=[pid]-refer1
    To: <[$session]>
    Call-ID: refer1///[call_id]
    CSeq: 1 REFER
    Contact: <sip:engine1@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt
    Refer-Sub: false
    Supported: norefersub
    Require: multiple-refer
    P-Preferred-Service: urn:urn-7:3gpp-service.ims.icsi.mcptt
    Refer-To: <cid:whom@muster.example>
    Accept-Contact: *;+g.3gpp.mcptt;require;explicit
    Accept-Contact: *;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt";require;explicit
    Target-Dialog: session///[call_id];local-tag=[$tag];remote-tag=[pid]-session
    Content-ID: <whom@muster.example>
    Content-Type: application/vnd.3gpp.mcptt-info+xml
    Content-Length: [len]

    <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
    <session-type>adhoc</session-type>
    <mcptt-client-id type="Normal"><mcpttString>urn:uuid:00000000-0000-4000-8000-000000000001</mcpttString></mcptt-client-id>
    <anyExt><call-participants-criterias>agency=coastguard</call-participants-criterias></anyExt>
    </mcptt-Params></mcpttinfo>

  ]]></send>
  <recv response="100" optional="true"/>
  <recv response="403"><action>
    <ereg regexp="Warning: 399 [^ ]+ .18[0-9] " search_in="msg" check_it="true" assign_to="seen"/>
  </action></recv>
  <send retrans="500"><![CDATA[
    REFER [$session] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch];rport
    Max-Forwards: 70
    From: <sip:engine1@muster.example>;tag=[pid]-refer2
    To: <[$session]>
    Call-ID: refer2///[call_id]
    CSeq: 1 REFER
    Contact: <sip:engine1@[local_ip]:[local_port];transport=[transport]>;+g.3gpp.mcptt
    Refer-Sub: false
    Supported: norefersub
    Require: multiple-refer
    P-Preferred-Service: urn:urn-7:3gpp-service.ims.icsi.mcptt
    Refer-To: <cid:whom@muster.example>
    Accept-Contact: *;+g.3gpp.mcptt;require;explicit
    Accept-Contact: *;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt";require;explicit
    Target-Dialog: session///[call_id];local-tag=[$tag];remote-tag=[pid]-session
    Content-ID: <whom@muster.example>
    Content-Type: application/vnd.3gpp.mcptt-info+xml
    Content-Length: [len]

    <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
    <session-type>adhoc</session-type>
    <mcptt-client-id type="Normal"><mcpttString>urn:uuid:00000000-0000-4000-8000-000000000001</mcpttString></mcptt-client-id>
    <anyExt><call-participants-criterias>agency=control</call-participants-criterias></anyExt>
    </mcptt-Params></mcpttinfo>

  ]]></send>
  <recv response="100" optional="true"/>
  <recv response="200"><action>
    <ereg regexp="Refer-Sub: false" search_in="msg" check_it="true" assign_to="seen"/>
  </action></recv>
  <pause milliseconds="2500"/>
  <send retrans="500"><![CDATA[
    BYE [$session] SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch];rport
    Max-Forwards: 70
    From: <sip:engine1@muster.example>;tag=[pid]-session
    To: <sip:mcptt-preestablished@muster.example>;tag=[$tag]
    Call-ID: session///[call_id]
    CSeq: 2 BYE
    [routes]
    Content-Length: 0

  ]]></send>
  <recv response="200"/>
  <Reference variables="seen"/>
</scenario>
