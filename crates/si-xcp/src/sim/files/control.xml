<?xml version="1.0" standalone="yes"?>
<!DOCTYPE si_data>
<si_data>
<list>
  <display>Control</display>
  <parameter><post_name>CONTROL 0</post_name><display>Bits Per Pixel</display><value>144</value><min>0</min><max>2</max><unit_type>9</unit_type>
    <pull_down><value>144</value><display>16</display></pull_down>
    <pull_down><value>160</value><display>18</display></pull_down>
  </parameter>
  <parameter><post_name>CONTROL 1</post_name><display>Gain</display><value>0</value><min>0</min><max>2</max><unit_type>8</unit_type>
    <pull_down><value>0</value><display>Low</display></pull_down>
    <pull_down><value>1</value><display>High</display></pull_down>
  </parameter>
  <parameter><post_name>CONTROL 2</post_name><display>DSI Sample Time</display><value>25</value><min>10</min><max>500</max><unit_type>16</unit_type><step>40</step></parameter>
  <parameter><post_name>CONTROL 3</post_name><display>Serial Origin</display><value>0</value><min>0</min><max>511</max><unit_type>11</unit_type></parameter>
  <parameter><post_name>CONTROL 4</post_name><display>Serial Length</display><value>512</value><min>1</min><max>512</max><unit_type>11</unit_type></parameter>
  <parameter><post_name>CONTROL 5</post_name><display>Serial Binning</display><value>1</value><min>1</min><max>8</max><unit_type>11</unit_type></parameter>
  <parameter><post_name>CONTROL 6</post_name><display>Parallel Origin</display><value>0</value><min>0</min><max>383</max><unit_type>11</unit_type></parameter>
  <parameter><post_name>CONTROL 7</post_name><display>Parallel Length</display><value>384</value><min>1</min><max>384</max><unit_type>11</unit_type></parameter>
  <parameter><post_name>CONTROL 8</post_name><display>Parallel Binning</display><value>1</value><min>1</min><max>8</max><unit_type>11</unit_type></parameter>
  <parameter><post_name>CONTROL 9</post_name><display>CCD 0 Port 0 ADC Offset</display><value>-500</value><min>-800</min><max>800</max><unit_type>4</unit_type><step>2.5</step></parameter>
  <parameter><post_name>CONTROL 10</post_name><display>Substrate Bias</display><value>-40</value><min>-70</min><max>0</max><unit_type>5</unit_type></parameter>
  <parameter><post_name>CONTROL 11</post_name><display>Heater Current Limit</display><value>250</value><min>0</min><max>900</max><unit_type>6</unit_type></parameter>
  <parameter><post_name>CONTROL 12</post_name><display>Focus Offset</display><value>0</value><min>-50000</min><max>50000</max><unit_type>15</unit_type><step>10</step></parameter>
</list>
</si_data>
