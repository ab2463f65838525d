<?xml version="1.0" encoding="UTF-8"?>
<mcptt-user-profile xmlns="urn:3gpp:mcptt:user-profile:1.0" xmlns:cp="urn:ietf:params:xml:ns:common-policy"
    XUI-URI="sip:anyone@muster.example" user-profile-index="0">
  <Common index="0">
    <PrivateCall>
      <PrivateCallList>
        <PrivateCallURI><uri-entry>sip:engine2@muster.example</uri-entry></PrivateCallURI>
        <PrivateCallURI><uri-entry>sip:ladder1@muster.example</uri-entry></PrivateCallURI>
      </PrivateCallList>
    </PrivateCall>
  </Common>
  <OnNetwork index="0">
    <MaxAffiliationsN2>1</MaxAffiliationsN2>
    <anyExt>
      <FunctionalAliasList>
        <entry>
          <uri-entry>sip:fire-commander@muster.example</uri-entry>
          <anyExt>
            <ListOfAllowedFAsToCall>
              <entry><uri-entry>sip:duty-doctor@muster.example</uri-entry></entry>
            </ListOfAllowedFAsToCall>
            <ListOfAllowedFAsToBeCalledFrom>
              <entry><uri-entry>sip:duty-doctor@muster.example</uri-entry></entry>
            </ListOfAllowedFAsToBeCalledFrom>
          </anyExt>
        </entry>
      </FunctionalAliasList>
      <IncomingPrivateCallList>
        <PrivateCallURI><uri-entry>sip:desk2@muster.example</uri-entry></PrivateCallURI>
      </IncomingPrivateCallList>
      <AllowedMCPTTIdsForCallTransfer>
        <entry><uri-entry>sip:ladder1@muster.example</uri-entry></entry>
      </AllowedMCPTTIdsForCallTransfer>
    </anyExt>
  </OnNetwork>
  <cp:ruleset>
    <cp:rule id="rights">
      <cp:actions>
        <allow-private-call>true</allow-private-call>
        <allow-manual-commencement>true</allow-manual-commencement>
        <allow-automatic-commencement>true</allow-automatic-commencement>
        <allow-force-auto-answer>true</allow-force-auto-answer>
        <allow-emergency-group-call>true</allow-emergency-group-call>
        <allow-emergency-private-call>true</allow-emergency-private-call>
        <allow-cancel-group-emergency>true</allow-cancel-group-emergency>
        <allow-cancel-private-emergency-call>true</allow-cancel-private-emergency-call>
        <allow-imminent-peril-call>true</allow-imminent-peril-call>
        <allow-cancel-imminent-peril>true</allow-cancel-imminent-peril>
        <allow-activate-emergency-alert>true</allow-activate-emergency-alert>
        <allow-cancel-emergency-alert>true</allow-cancel-emergency-alert>
        <allow-private-call-to-any-user>true</allow-private-call-to-any-user>
        <allow-private-call-participation>true</allow-private-call-participation>
        <anyExt>
          <allow-request-private-call-call-back>true</allow-request-private-call-call-back>
          <allow-cancel-private-call-call-back>true</allow-cancel-private-call-call-back>
          <allow-request-first-to-answer-call>true</allow-request-first-to-answer-call>
          <allow-takeover-functional-alias-other-user>true</allow-takeover-functional-alias-other-user>
          <allow-location-info-when-talking>true</allow-location-info-when-talking>
          <allow-to-receive-private-call-from-any-user>true</allow-to-receive-private-call-from-any-user>
          <allow-call-transfer>true</allow-call-transfer>
          <allow-call-transfer-to-any-user>true</allow-call-transfer-to-any-user>
        </anyExt>
      </cp:actions>
    </cp:rule>
  </cp:ruleset>
</mcptt-user-profile>
