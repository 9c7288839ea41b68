<?xml version="1.0" encoding="UTF-8"?>
<alert xmlns="urn:oasis:names:tc:emergency:cap:1.2">
  <identifier>complete-2</identifier>
  <sender>warnings@example.org</sender>
  <sent>2026-03-01T04:05:06+01:00</sent>
  <status>Actual</status>
  <msgType>Update</msgType>
  <source>Gauge 7</source>
  <scope>Restricted</scope>
  <restriction>Responders</restriction>
  <addresses>day-desk "night desk"</addresses>
  <code>profile-1</code>
  <note>Every element of CAP 1.2</note>
  <references>warnings@example.org,complete-1,2026-03-01T02:00:00-00:00</references>
  <incidents>valley "spring flood"</incidents>
  <info>
    <language>en-GB</language>
    <category>Met</category>
    <event>Flood</event>
    <responseType>Evacuate</responseType>
    <urgency>Immediate</urgency>
    <severity>Severe</severity>
    <certainty>Likely</certainty>
    <audience>Residents</audience>
    <eventCode>
      <valueName>SAME</valueName>
      <value>FLW</value>
    </eventCode>
    <effective>2026-03-01T04:10:00+01:00</effective>
    <onset>2026-03-01T06:00:00+01:00</onset>
    <expires>2026-03-02T04:00:00+01:00</expires>
    <senderName>Example Flood Authority</senderName>
    <headline>Crue de la rivière</headline>
    <description>Rain &amp; snow melt.</description>
    <instruction>Move to higher ground.</instruction>
    <web>https://example.org/flood</web>
    <contact>The day desk</contact>
    <parameter>
      <valueName>level</valueName>
      <value>5.3</value>
    </parameter>
    <resource>
      <resourceDesc>Map</resourceDesc>
      <mimeType>text/plain</mimeType>
      <size>3</size>
      <uri>map.txt</uri>
      <derefUri>bWFw</derefUri>
      <digest>37745ed7a0f005fb14522c5cc7c1ba3d9e0df579</digest>
    </resource>
    <area>
      <areaDesc>Example Valley</areaDesc>
      <polygon>14,121 14,122 15,122 14,121</polygon>
      <circle>14.5,121.5 2.5</circle>
      <geocode>
        <valueName>district</valueName>
        <value>7</value>
      </geocode>
      <altitude>10</altitude>
      <ceiling>250.5</ceiling>
    </area>
  </info>
</alert>
