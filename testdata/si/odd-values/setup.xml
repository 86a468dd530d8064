<?xml version="1.0" standalone="yes"?>
<si_data>
<list>
  <display>Setup</display>
  <parameter><post_name>SETUP 0</post_name><display>CCD Enable Mask</display><value>7</value><min>0</min><max>2</max><unit_type>9</unit_type>
    <pull_down><value>1</value><display>CCD 0</display></pull_down>
    <pull_down><value>2</value><display>CCD 1</display></pull_down>
  </parameter>
  <parameter><post_name>SETUP 1</post_name><display>Serial Origin</display><value>9000</value><min>0</min><max>511</max><unit_type>11</unit_type></parameter>
</list>
</si_data>
