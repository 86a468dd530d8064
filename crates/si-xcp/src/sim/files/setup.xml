<?xml version="1.0" standalone="yes"?>
<!DOCTYPE si_data>
<si_data>
<list>
  <display>Setup</display>
  <parameter><post_name>SETUP 0</post_name><display>Exposure Time</display><value>10000</value><min>0</min><max>4294967295</max><unit_type>16</unit_type><step>10000</step></parameter>
  <parameter><post_name>SETUP 1</post_name><display>Acquisition mode</display><value>0</value><min>0</min><max>2</max><unit_type>8</unit_type>
    <pull_down><value>0</value><display>Video</display></pull_down>
    <pull_down><value>1</value><display>Counting Pattern</display></pull_down>
  </parameter>
  <parameter><post_name>SETUP 2</post_name><display>Frame Count</display><value>1</value><min>0</min><max>1000</max><unit_type>11</unit_type></parameter>
  <parameter><post_name>SETUP 3</post_name><display>CCD Temperature Setpoint</display><value>2532</value><min>1532</min><max>3032</max><unit_type>3</unit_type></parameter>
  <parameter><post_name>SETUP 4</post_name><display>Shutter Close Delay</display><value>10</value><min>0</min><max>5000</max><unit_type>7</unit_type></parameter>
  <parameter><post_name>SETUP 5</post_name><display>Trigger Input</display><value>0</value><min>0</min><max>3</max><unit_type>9</unit_type>
    <pull_down><value>0</value><display>Off</display></pull_down>
    <pull_down><value>4</value><display>Rising Edge</display></pull_down>
    <pull_down><value>6</value><display>Falling Edge</display></pull_down>
  </parameter>
  <parameter><post_name>SETUP 6</post_name><display>Outputs</display><value>1</value><min>0</min><max>255</max><unit_type>10</unit_type><bit_field><mask>133</mask><display>Busy Lamp,Shutter Sync,Line Sync</display></bit_field></parameter>
  <parameter><post_name>SETUP 7</post_name><display>Fan Speed</display><value>1800</value><min>0</min><max>3000</max><unit_type>12</unit_type><units>rpm</units></parameter>
  <parameter><post_name>SETUP 8</post_name><display>Note</display><value>first light</value><min>0</min><max>0</max><unit_type>17</unit_type></parameter>
  <parameter><post_name>SETUP 9</post_name><display>IP Address</display><value>3221225994</value><min>0</min><max>4294967295</max><unit_type>13</unit_type></parameter>
</list>
</si_data>
