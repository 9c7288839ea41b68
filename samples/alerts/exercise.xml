<?xml version="1.0" encoding="UTF-8"?>
<alert xmlns="urn:oasis:names:tc:emergency:cap:1.2">
  <identifier>reservoir-exercise-1</identifier>
  <sender>warnings@floods.example.org</sender>
  <sent>2026-03-10T09:00:00-00:00</sent>
  <status>Exercise</status>
  <msgType>Alert</msgType>
  <scope>Public</scope>
  <note>Exercise Spillway</note>
  <info>
    <language>en-GB</language>
    <category>Met</category>
    <event>Flash Flood</event>
    <responseType>Evacuate</responseType>
    <urgency>Immediate</urgency>
    <severity>Extreme</severity>
    <certainty>Likely</certainty>
    <senderName>Example Flood Authority</senderName>
    <headline>EXERCISE: the dam at Example Reservoir is failing</headline>
    <description>This is an exercise. There is no danger.</description>
    <instruction>Participants: follow the evacuation plan for the reservoir.</instruction>
    <web>https://floods.example.org/warnings</web>
    <area>
      <areaDesc>Below Example Reservoir</areaDesc>
      <circle>52.268,-3.572 5</circle>
    </area>
  </info>
</alert>
