<?xml version="1.0" encoding="UTF-8"?>
<alert xmlns="urn:oasis:names:tc:emergency:cap:1.2">
  <identifier>harbour-tide-2</identifier>
  <sender>warnings@floods.example.org</sender>
  <sent>2026-03-04T06:50:00-00:00</sent>
  <status>Actual</status>
  <msgType>Cancel</msgType>
  <scope>Public</scope>
  <note>Issued in error: the tide gauge was faulty.</note>
  <references>warnings@floods.example.org,harbour-tide-1,2026-03-04T06:30:00-00:00</references>
</alert>
