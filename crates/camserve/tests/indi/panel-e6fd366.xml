<INDIDriver>
<newTextVector device="Cam" name="DEVICE_PORT">
  <oneText name="PORT">/dev/ttyUSB3</oneText>
</newTextVector>
<newTextVector device="Cam" name="SENSOR_MODE">
  <oneText name="MODE">LOW</oneText>
</newTextVector>
<newNumberVector device="Cam" name="SENSOR_PIXEL_SIZE">
  <oneNumber name="WIDTH">22.5</oneNumber>
  <oneNumber name="HEIGHT">0</oneNumber>
</newNumberVector>
<newTextVector device="Cam" name="ACTIVE_DEVICES">
  <oneText name="ACTIVE_TELESCOPE">EQ6</oneText>
</newTextVector>
<newSwitchVector device="Cam" name="UPLOAD_MODE">
  <oneSwitch name="UPLOAD_CLIENT">Off</oneSwitch>
  <oneSwitch name="UPLOAD_LOCAL">Off</oneSwitch>
  <oneSwitch name="UPLOAD_BOTH">On</oneSwitch>
</newSwitchVector>
<newTextVector device="Cam" name="UPLOAD_SETTINGS">
  <oneText name="UPLOAD_DIR">/data/m57</oneText>
  <oneText name="UPLOAD_PREFIX">IMAGE_XXX</oneText>
</newTextVector>
</INDIDriver>
