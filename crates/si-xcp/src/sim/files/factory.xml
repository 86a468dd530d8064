<?xml version="1.0" standalone="yes"?>
<!DOCTYPE si_data>
<si_data>
<list>
  <display>Factory</display><read_only>1</read_only>
  <parameter><post_name>FACTORY 0</post_name><display>Instrument Model</display><value>1000</value><min>0</min><max>9999</max><unit_type>11</unit_type></parameter>
  <parameter><post_name>FACTORY 1</post_name><display>Instrument SN</display><value>1</value><min>0</min><max>4294967295</max><unit_type>11</unit_type></parameter>
  <parameter><post_name>FACTORY 2</post_name><display>Installed CCDs</display><value>1</value><min>1</min><max>4</max><unit_type>11</unit_type></parameter>
  <parameter><post_name>FACTORY 3</post_name><display>Installed Ports</display><value>1</value><min>1</min><max>4</max><unit_type>11</unit_type></parameter>
  <parameter><post_name>FACTORY 4</post_name><display>Serial Active Pix.</display><value>512</value><min>1</min><max>8191</max><unit_type>11</unit_type></parameter>
  <parameter><post_name>FACTORY 5</post_name><display>Parallel Active Pix.</display><value>384</value><min>1</min><max>8191</max><unit_type>11</unit_type></parameter>
</list>
</si_data>
