<?xml version="1.0" encoding="UTF-8"?>
<!-- A SIP core, from TS 24.379 7.3.2: it registers three of one user's devices, where two are allowed. -->
<scenario name="core">

  <!-- Step 4 -->
  <send retrans="500"><![CDATA[
    REGISTER sip:mcptt@muster.example SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch];rport
    Max-Forwards: 70
    From: <sip:scscf.ims.example>;tag=[pid]-core
    To: <sip:+15550100@ims.example>
    Call-ID: core///[call_id]
    CSeq: 1 REGISTER
    Contact: <sip:[local_ip]:[local_port]>
    Expires: 600
    Content-Type: message/sip
    Content-Length: [len]

    REGISTER sip:ims.example SIP/2.0
    Via: SIP/2.0/UDP radio1.invalid;branch=z9hG4bK1
    From: <sip:+15550100@ims.example>;tag=1
    To: <sip:+15550100@ims.example>
    Call-ID: radio1
    CSeq: 1 REGISTER
    Content-Type: application/vnd.3gpp.mcptt-info+xml

    <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
    <mcptt-access-token type="Normal"><mcpttString>[token]</mcpttString></mcptt-access-token>
    <mcptt-client-id type="Normal"><mcpttString>urn:uuid:00000000-0000-4000-8000-000000000001</mcpttString></mcptt-client-id>
    </mcptt-Params></mcpttinfo>

  ]]></send>
  <recv response="200"><action>
    <ereg regexp="Warning|multiple-devices-ind" search_in="msg" check_it_inverse="true" assign_to="seen"/>
  </action></recv>

  <!-- Step 6 -->
  <send retrans="500"><![CDATA[
    REGISTER sip:mcptt@muster.example SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch];rport
    Max-Forwards: 70
    From: <sip:scscf.ims.example>;tag=[pid]-core
    To: <sip:+15550100@ims.example>
    Call-ID: core///[call_id]
    CSeq: 2 REGISTER
    Contact: <sip:[local_ip]:[local_port]>
    Expires: 600
    Content-Type: message/sip
    Content-Length: [len]

    REGISTER sip:ims.example SIP/2.0
    Via: SIP/2.0/UDP radio2.invalid;branch=z9hG4bK2
    From: <sip:+15550100@ims.example>;tag=1
    To: <sip:+15550100@ims.example>
    Call-ID: radio2
    CSeq: 2 REGISTER
    Content-Type: application/vnd.3gpp.mcptt-info+xml

    <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
    <mcptt-access-token type="Normal"><mcpttString>[token]</mcpttString></mcptt-access-token>
    <mcptt-client-id type="Normal"><mcpttString>urn:uuid:00000000-0000-4000-8000-000000000002</mcpttString></mcptt-client-id>
    </mcptt-Params></mcpttinfo>

  ]]></send>
  <recv response="200"><action>
    <ereg regexp="multiple-devices-ind.*true" search_in="msg" check_it="true" assign_to="seen"/>
  </action></recv>

  <!-- Step 2b -->
  <send retrans="500"><![CDATA[
    REGISTER sip:mcptt@muster.example SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch];rport
    Max-Forwards: 70
    From: <sip:scscf.ims.example>;tag=[pid]-core
    To: <sip:+15550100@ims.example>
    Call-ID: core///[call_id]
    CSeq: 3 REGISTER
    Contact: <sip:[local_ip]:[local_port]>
    Expires: 600
    Content-Type: message/sip
    Content-Length: [len]

    REGISTER sip:ims.example SIP/2.0
    Via: SIP/2.0/UDP radio3.invalid;branch=z9hG4bK3
    From: <sip:+15550100@ims.example>;tag=1
    To: <sip:+15550100@ims.example>
    Call-ID: radio3
    CSeq: 3 REGISTER
    Content-Type: application/vnd.3gpp.mcptt-info+xml

    <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
    <mcptt-access-token type="Normal"><mcpttString>[token]</mcpttString></mcptt-access-token>
    <mcptt-client-id type="Normal"><mcpttString>urn:uuid:00000000-0000-4000-8000-000000000003</mcpttString></mcptt-client-id>
    </mcptt-Params></mcpttinfo>

  ]]></send>
  <recv response="200"><action>
    <ereg regexp="Warning: .*164" search_in="msg" check_it="true" assign_to="seen"/>
  </action></recv>

  <!-- The core's word says whose a request is -->
  <send retrans="500"><![CDATA[
    MESSAGE sip:mcptt@muster.example SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch];rport
    Max-Forwards: 70
    From: <sip:+15550100@ims.example>;tag=[pid]-alert
    To: <sip:mcptt@muster.example>
    Call-ID: alert///[call_id]
    CSeq: 1 MESSAGE
    P-Asserted-Identity: <tel:+15550100>, <sip:+15550199@ims.example>
    Content-Type: application/vnd.3gpp.mcptt-info+xml
    Content-Length: [len]

    <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
    <mcptt-client-id type="Normal"><mcpttString>urn:uuid:00000000-0000-4000-8000-000000000001</mcpttString></mcptt-client-id>
    <anyExt><adhoc-alert-ind>true</adhoc-alert-ind><call-participants-criterias>agency=fire</call-participants-criterias></anyExt>
    </mcptt-Params></mcpttinfo>

  ]]></send>
  <recv response="404"><action>
    <ereg regexp="Warning: 399 [^ ]+ .141 " search_in="msg" check_it="true" assign_to="seen"/>
  </action></recv>
  <send retrans="500"><![CDATA[
    MESSAGE sip:mcptt@muster.example SIP/2.0
    Via: SIP/2.0/[transport] [local_ip]:[local_port];branch=[branch];rport
    Max-Forwards: 70
    From: <sip:+15550100@ims.example>;tag=[pid]-alert
    To: <sip:mcptt@muster.example>
    Call-ID: alert///[call_id]
    CSeq: 2 MESSAGE
    P-Asserted-Identity: <tel:+15550100>, <sip:+15550100@ims.example>
    Content-Type: application/vnd.3gpp.mcptt-info+xml
    Content-Length: [len]

    <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
    <mcptt-client-id type="Normal"><mcpttString>urn:uuid:00000000-0000-4000-8000-000000000001</mcpttString></mcptt-client-id>
    <anyExt><adhoc-alert-ind>true</adhoc-alert-ind><call-participants-criterias>agency=fire</call-participants-criterias></anyExt>
    </mcptt-Params></mcpttinfo>

  ]]></send>
  <recv response="200"/>
  <Reference variables="seen"/>
</scenario>
