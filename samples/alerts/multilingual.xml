<?xml version="1.0" encoding="UTF-8"?>
<alert xmlns="urn:oasis:names:tc:emergency:cap:1.2">
  <identifier>harbour-tide-1</identifier>
  <sender>warnings@floods.example.org</sender>
  <sent>2026-03-04T06:30:00-00:00</sent>
  <status>Actual</status>
  <msgType>Alert</msgType>
  <scope>Public</scope>
  <info>
    <language>en-GB</language>
    <category>Met</category>
    <event>Coastal Flood</event>
    <responseType>Prepare</responseType>
    <urgency>Expected</urgency>
    <severity>Moderate</severity>
    <certainty>Possible</certainty>
    <senderName>Example Flood Authority</senderName>
    <headline>A high tide may flood Example Harbour</headline>
    <description>Waves may come over the harbour wall at high tide.</description>
    <instruction>Keep away from the sea front.</instruction>
    <web>https://floods.example.org/warnings</web>
    <area>
      <areaDesc>Example Harbour</areaDesc>
      <circle>53.318,-3.492 3</circle>
    </area>
  </info>
  <info>
    <language>fr-FR</language>
    <category>Met</category>
    <event>Submersion marine</event>
    <responseType>Prepare</responseType>
    <urgency>Expected</urgency>
    <severity>Moderate</severity>
    <certainty>Possible</certainty>
    <senderName>Example Flood Authority</senderName>
    <headline>La marée haute pourrait inonder le port</headline>
    <description>Des vagues pourraient franchir la digue à marée haute.</description>
    <instruction>Éloignez-vous du front de mer.</instruction>
    <web>https://floods.example.org/warnings</web>
    <area>
      <areaDesc>Port d’Example</areaDesc>
      <circle>53.318,-3.492 3</circle>
    </area>
  </info>
  <info>
    <language>de-DE</language>
    <category>Met</category>
    <event>Sturmflut</event>
    <responseType>Prepare</responseType>
    <urgency>Expected</urgency>
    <severity>Moderate</severity>
    <certainty>Possible</certainty>
    <senderName>Example Flood Authority</senderName>
    <headline>Die Flut kann den Hafen überschwemmen</headline>
    <description>Bei Hochwasser können Wellen über die Hafenmauer schlagen.</description>
    <instruction>Halten Sie sich vom Ufer fern.</instruction>
    <web>https://floods.example.org/warnings</web>
    <area>
      <areaDesc>Hafen von Example</areaDesc>
      <circle>53.318,-3.492 3</circle>
    </area>
  </info>
</alert>
