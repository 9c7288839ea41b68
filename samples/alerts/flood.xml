<?xml version="1.0" encoding="UTF-8"?>
<alert xmlns="urn:oasis:names:tc:emergency:cap:1.2">
  <identifier>valley-flood-1</identifier>
  <sender>warnings@floods.example.org</sender>
  <sent>2026-03-01T18:05:00-00:00</sent>
  <status>Actual</status>
  <msgType>Alert</msgType>
  <scope>Public</scope>
  <info>
    <language>en-GB</language>
    <category>Met</category>
    <event>Flood</event>
    <responseType>Prepare</responseType>
    <urgency>Expected</urgency>
    <severity>Moderate</severity>
    <certainty>Likely</certainty>
    <senderName>Example Flood Authority</senderName>
    <headline>Flooding is expected in Example Valley tonight</headline>
    <description>The river at Mill Bridge stands at 4.2 m and is rising after heavy rain.</description>
    <instruction>Move vehicles and valuables to higher ground. Be ready to leave.</instruction>
    <web>https://floods.example.org/warnings</web>
    <parameter>
      <valueName>riverLevelMetres</valueName>
      <value>4.2</value>
    </parameter>
    <area>
      <areaDesc>Example Valley, from Mill Bridge to the weir</areaDesc>
      <polygon>52.712,-2.781 52.721,-2.758 52.719,-2.731 52.704,-2.718 52.693,-2.739 52.696,-2.772 52.712,-2.781</polygon>
    </area>
  </info>
</alert>
