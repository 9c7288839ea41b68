# Gives names and shapes to geocodes such as DISTRICT=002. The districts are invented.
places:
  - {file: ../places/districts.geojson, scheme: DISTRICT, code: code, name: name}
