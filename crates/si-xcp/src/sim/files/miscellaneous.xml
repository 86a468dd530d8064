<?xml version="1.0" standalone="yes"?>
<!DOCTYPE si_data>
<si_data>
<list>
  <display>Miscellaneous</display><read_only>1</read_only>
  <parameter><post_name>MISC_0</post_name><display>CCD Model</display><value>SIM-512</value><min>0</min><max>0</max><unit_type>17</unit_type></parameter>
  <parameter><post_name>MISC_1</post_name><display>CCD 0 SN</display><value>SIM0001</value><min>0</min><max>0</max><unit_type>17</unit_type></parameter>
  <parameter><post_name>MISC_2</post_name><display>Image Area Size X</display><value>7680000</value><min>0</min><max>2147483647</max><unit_type>15</unit_type></parameter>
  <parameter><post_name>MISC_3</post_name><display>Image Area Size Y</display><value>5760000</value><min>0</min><max>2147483647</max><unit_type>15</unit_type></parameter>
  <parameter><post_name>MISC_4</post_name><display>CCD 0 Focal Plane X</display><value>-3840000</value><min>-2147483648</min><max>2147483647</max><unit_type>15</unit_type></parameter>
  <parameter><post_name>MISC_5</post_name><display>CCD 0 Focal Plane Y</display><value>2880000</value><min>-2147483648</min><max>2147483647</max><unit_type>15</unit_type></parameter>
  <parameter><post_name>MISC_6</post_name><display>CCD 0 SR0 Orientation</display><value>0</value><min>0</min><max>4</max><unit_type>8</unit_type>
    <pull_down><value>0</value><display>Top</display></pull_down>
    <pull_down><value>1</value><display>Right</display></pull_down>
    <pull_down><value>2</value><display>Bottom</display></pull_down>
    <pull_down><value>3</value><display>Left</display></pull_down>
  </parameter>
  <parameter><post_name>MISC_7</post_name><display>Low Temp Limit</display><value>1732</value><min>0</min><max>3032</max><unit_type>3</unit_type></parameter>
  <parameter><post_name>MISC_8</post_name><display>Operational Temp</display><value>2032</value><min>0</min><max>3032</max><unit_type>3</unit_type></parameter>
  <parameter><post_name>MISC_9</post_name><display>High Pressure Limit</display><value>500</value><min>0</min><max>760000</max><unit_type>2</unit_type></parameter>
  <parameter><post_name>MISC_10</post_name><display>Operational Pressure</display><value>100</value><min>0</min><max>760000</max><unit_type>2</unit_type></parameter>
</list>
</si_data>
