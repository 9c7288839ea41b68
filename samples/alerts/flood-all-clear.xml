<?xml version="1.0" encoding="UTF-8"?>
<alert xmlns="urn:oasis:names:tc:emergency:cap:1.2">
  <identifier>valley-flood-3</identifier>
  <sender>warnings@floods.example.org</sender>
  <sent>2026-03-02T15:20:00-00:00</sent>
  <status>Actual</status>
  <msgType>Update</msgType>
  <scope>Public</scope>
  <references>warnings@floods.example.org,valley-flood-1,2026-03-01T18:05:00-00:00 warnings@floods.example.org,valley-flood-2,2026-03-01T22:40:00-00:00</references>
  <info>
    <language>en-GB</language>
    <category>Met</category>
    <event>Flood</event>
    <responseType>AllClear</responseType>
    <urgency>Past</urgency>
    <severity>Minor</severity>
    <certainty>Observed</certainty>
    <senderName>Example Flood Authority</senderName>
    <headline>The flood in Example Valley is over</headline>
    <description>The river at Mill Bridge has fallen to 3.1 m and is back within its banks.</description>
    <instruction>You may go home. Have wet wiring checked before you use it.</instruction>
    <web>https://floods.example.org/warnings</web>
    <parameter>
      <valueName>riverLevelMetres</valueName>
      <value>3.1</value>
    </parameter>
    <area>
      <areaDesc>Example Valley, from Mill Bridge to the weir</areaDesc>
      <polygon>52.714,-2.802 52.731,-2.764 52.727,-2.716 52.703,-2.694 52.682,-2.731 52.688,-2.786 52.714,-2.802</polygon>
    </area>
  </info>
</alert>
