<?xml version="1.0" standalone="yes"?>
<!DOCTYPE si_data>
<si_data>
<software_summary>
  <part><display>Simulator Firmware</display><part-number>1000</part-number><revision>1</revision></part>
</software_summary>
</si_data>
