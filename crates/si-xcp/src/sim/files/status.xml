<?xml version="1.0" standalone="yes"?>
<!DOCTYPE si_data>
<si_data>
<status>
  <item><index>0</index><display>Camera Flags</display><value>0</value><unit_type>10</unit_type><bit_field><mask>11</mask><display>Integrating,Cooler On,Shutter Open</display></bit_field></item>
  <item><index>1</index><display>CCD 0 CCD Temp.</display><value>2932</value><unit_type>3</unit_type></item>
  <item><index>2</index><display>Backplate Temperature</display><value>2961</value><unit_type>3</unit_type></item>
  <item><index>3</index><display>Chamber Pressure</display><value>12</value><unit_type>2</unit_type></item>
  <item><index>4</index><display>Pump Line Pressure</display><value>654</value><unit_type>1</unit_type></item>
  <item><index>5</index><display>Analog Supply</display><value>-12040</value><unit_type>4</unit_type></item>
  <item><index>6</index><display>Mains</display><value>229</value><unit_type>5</unit_type></item>
  <item><index>7</index><display>Supply Current</display><value>1340</value><unit_type>6</unit_type></item>
  <item><index>8</index><display>Case Humidity</display><value>1825</value><unit_type>14</unit_type></item>
  <item><index>9</index><display>Pump Time</display><value>412</value><unit_type>12</unit_type><units>h</units></item>
  <item><index>10</index><display>Camera Status Age</display><value>250</value><unit_type>7</unit_type></item>
  <item><index>11</index><display>VPM Flags</display><value>5</value><unit_type>10</unit_type><bit_field><mask>5</mask><display>VPM Alive,Chamber Sensor Alive</display></bit_field></item>
</status>
</si_data>
