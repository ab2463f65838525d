<?xml version="1.0" encoding="UTF-8"?>
<mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0">
  <mcptt-Params>
    <mcptt-access-token type="Normal"><mcpttString>token</mcpttString></mcptt-access-token>
    <session-type>adhoc</session-type>
    <mcptt-request-uri type="Normal"><mcpttURI>sip:request@h</mcpttURI></mcptt-request-uri>
    <mcptt-calling-user-id type="Normal"><mcpttURI>sip:calling@h</mcpttURI></mcptt-calling-user-id>
    <mcptt-called-party-id type="Normal"><mcpttURI>sip:called@h</mcpttURI></mcptt-called-party-id>
    <mcptt-calling-group-id type="Normal"><mcpttURI>sip:group@h</mcpttURI></mcptt-calling-group-id>
    <required type="Normal"><mcpttBoolean>true</mcpttBoolean></required>
    <emergency-ind type="Normal"><mcpttBoolean>false</mcpttBoolean></emergency-ind>
    <alert-ind type="Normal"><mcpttBoolean>true</mcpttBoolean></alert-ind>
    <imminentperil-ind type="Normal"><mcpttBoolean>false</mcpttBoolean></imminentperil-ind>
    <broadcast-ind>true</broadcast-ind>
    <mc-org>Fire &amp; Rescue</mc-org>
    <floor-state>floor-taken</floor-state>
    <associated-group-id type="Normal"><mcpttURI>sip:associated@h</mcpttURI></associated-group-id>
    <originated-by type="Normal"><mcpttURI>sip:origin@h</mcpttURI></originated-by>
    <MKFC-GKTPs><GKTP xmlns="urn:3gpp:ns:mcpttGKTP:1.0" id="1">AAEC</GKTP></MKFC-GKTPs>
    <mcptt-client-id type="Normal"><mcpttString>urn:uuid:1</mcpttString></mcptt-client-id>
    <alert-ind-rcvd type="Normal"><mcpttBoolean>true</mcpttBoolean></alert-ind-rcvd>
    <gw-mcptt-usage>false</gw-mcptt-usage>
    <anyExt>
      <ambient-listening-type>remote-init</ambient-listening-type>
      <release-reason>authentication of the MIKEY-SAKE I_MESSAGE failed</release-reason>
      <request-type>private-call-call-back-request</request-type>
      <req-type type="Normal"><mcpttString>mc-service-authorisation-notify-request</mcpttString></req-type>
      <resp-type type="Normal"><mcpttString>answer</mcpttString></resp-type>
      <response-type>transfer-private-call-response</response-type>
      <urgency-ind>high</urgency-ind>
      <time-of-request>2026-03-04T05:06:07</time-of-request>
      <selected-group-change-outcome>success</selected-group-change-outcome>
      <affiliation-required>true</affiliation-required>
      <remotely-initiated-call-outcome>fail</remotely-initiated-call-outcome>
      <notify-remote-user>false</notify-remote-user>
      <functional-alias-URI type="Normal"><mcpttURI>sip:alias@h</mcpttURI></functional-alias-URI>
      <user-requested-priority>7</user-requested-priority>
      <emergency-alert-area-ind>true</emergency-alert-area-ind>
      <group-geo-area-ind>true</group-geo-area-ind>
      <non-acknowledged-user type="Normal"><mcpttURI>sip:one@h</mcpttURI></non-acknowledged-user>
      <non-acknowledged-user type="Normal"><mcpttURI>sip:two@h</mcpttURI></non-acknowledged-user>
      <call-to-functional-alias-ind>true</call-to-functional-alias-ind>
      <emergency-ind-rcvd type="Normal"><mcpttBoolean>true</mcpttBoolean></emergency-ind-rcvd>
      <call-transfer-ind>true</call-transfer-ind>
      <multiple-devices-ind type="Normal"><mcpttBoolean>true</mcpttBoolean></multiple-devices-ind>
      <transfer-call-outcome>success</transfer-call-outcome>
      <called-functional-alias-URI type="Normal"><mcpttURI>sip:called-alias@h</mcpttURI></called-functional-alias-URI>
      <call-forwarding-ind>false</call-forwarding-ind>
      <forwarding-call-outcome>fail</forwarding-call-outcome>
      <forwarding-immediate-list><entry><uri-entry>sip:a@h</uri-entry><display-name>Zoë</display-name></entry></forwarding-immediate-list>
      <forwarding-other-list><entry><uri-entry>sip:b@h</uri-entry></entry><entry><uri-entry>sip:c@h</uri-entry></entry></forwarding-other-list>
      <forwarding-reason>migrated</forwarding-reason>
      <PrivateCallKMSURI><PrivateCallKMSURI><uri-entry>https://kms.example/keys</uri-entry></PrivateCallKMSURI></PrivateCallKMSURI>
      <binding-ind>true</binding-ind>
      <binding-fa-uri>sip:bind@h</binding-fa-uri>
      <unbinding-fa-uri>sip:unbind@h</unbinding-fa-uri>
      <replaces-header-value>id;from;to</replaces-header-value>
      <transfer-announced-ind>true</transfer-announced-ind>
      <forwarding-sequence-number>2</forwarding-sequence-number>
      <forwarded-by-mcptt-id>sip:forwarder@h</forwarded-by-mcptt-id>
      <forwarded-by-functional-alias>sip:forwarder-alias@h</forwarded-by-functional-alias>
      <forwarding-target-id>sip:target@h</forwarding-target-id>
      <forwarding-target-is-functional-alias>false</forwarding-target-is-functional-alias>
      <ric-app-level-priority>3</ric-app-level-priority>
      <ric-commencement-mode>manual</ric-commencement-mode>
      <remotely-initiated-call-request-ind type="Normal"><mcpttBoolean>true</mcpttBoolean></remotely-initiated-call-request-ind>
      <forwarding-target-orig-id>sip:first-target@h</forwarding-target-orig-id>
      <end-to-end-security>true</end-to-end-security>
      <call-participants-criterias>agency=fire, skill=hazmat</call-participants-criterias>
      <preconfigured-group-id>sip:template@h</preconfigured-group-id>
      <adhoc-grp-emg-alert-grp-ind>true</adhoc-grp-emg-alert-grp-ind>
      <migration-auth-result type="Normal"><mcpttBoolean>true</mcpttBoolean></migration-auth-result>
      <partner-mcptt-id type="Normal"><mcpttURI>sip:partner@h</mcpttURI></partner-mcptt-id>
      <selected-user-profile-index><user-profile-index>1</user-profile-index></selected-user-profile-index>
      <primary-mcptt-id type="Normal"><mcpttURI>sip:primary@h</mcpttURI></primary-mcptt-id>
      <adhoc-emergency-ind>true</adhoc-emergency-ind>
      <adhoc-alert-ind>false</adhoc-alert-ind>
      <adhoc-additional-information>Second floor</adhoc-additional-information>
      <adhoc-emergency-ind-rcvd>true</adhoc-emergency-ind-rcvd>
      <adhoc-alert-ind-rcvd>true</adhoc-alert-ind-rcvd>
      <adhoc-alert-participant-list><entry><uri-entry>sip:told@h</uri-entry></entry></adhoc-alert-participant-list>
      <adhoc-alert-participant-not-ack-list/>
      <location-of-functional-alias-URI type="Normal"><mcpttURI>sip:located@h</mcpttURI></location-of-functional-alias-URI>
      <mc-service-auth-result>true</mc-service-auth-result>
      <acceptance-conf>true</acceptance-conf>
    </anyExt>
  </mcptt-Params>
</mcpttinfo>
