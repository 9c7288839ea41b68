<?xml version="1.0" encoding="UTF-8"?>
<alert xmlns="urn:oasis:names:tc:emergency:cap:1.2">
  <identifier>valley-flood-2</identifier>
  <sender>warnings@floods.example.org</sender>
  <sent>2026-03-01T22:40:00-00:00</sent>
  <status>Actual</status>
  <msgType>Update</msgType>
  <scope>Public</scope>
  <references>warnings@floods.example.org,valley-flood-1,2026-03-01T18:05:00-00:00</references>
  <info>
    <language>en-GB</language>
    <category>Met</category>
    <event>Flood</event>
    <responseType>Evacuate</responseType>
    <urgency>Immediate</urgency>
    <severity>Severe</severity>
    <certainty>Observed</certainty>
    <senderName>Example Flood Authority</senderName>
    <headline>The river has broken its banks in Example Valley</headline>
    <description>The river at Mill Bridge stands at 5.3 m. Water is entering the streets beside it.</description>
    <instruction>Leave now for the rest centre on School Hill. Do not walk or drive through flood water.</instruction>
    <web>https://floods.example.org/warnings</web>
    <parameter>
      <valueName>riverLevelMetres</valueName>
      <value>5.3</value>
    </parameter>
    <area>
      <areaDesc>Example Valley, from Mill Bridge to the weir</areaDesc>
      <polygon>52.714,-2.802 52.731,-2.764 52.727,-2.716 52.703,-2.694 52.682,-2.731 52.688,-2.786 52.714,-2.802</polygon>
    </area>
  </info>
</alert>
