<?xml version="1.0" standalone="yes"?>
<!DOCTYPE si_data>
<si_data>
<filelist>
  <file><name>command.xml</name><Content-Type>text/xml</Content-Type><brief>0</brief><read_only>1</read_only><volatile>0</volatile><parameter>0</parameter><status>0</status><command_file>1</command_file><software_summary>0</software_summary></file>
  <file><name>control.xml</name><Content-Type>text/xml</Content-Type><brief>0</brief><read_only>0</read_only><volatile>0</volatile><parameter>1</parameter><status>0</status><command_file>0</command_file><software_summary>0</software_summary></file>
  <file><name>control_q.xml</name><Content-Type>text/xml</Content-Type><brief>1</brief><read_only>0</read_only><volatile>0</volatile><parameter>0</parameter><status>0</status><command_file>0</command_file><software_summary>0</software_summary></file>
  <file><name>factory.xml</name><Content-Type>text/xml</Content-Type><brief>0</brief><read_only>1</read_only><volatile>0</volatile><parameter>1</parameter><status>0</status><command_file>0</command_file><software_summary>0</software_summary></file>
  <file><name>files.xml</name><Content-Type>text/xml</Content-Type><brief>0</brief><read_only>1</read_only><volatile>0</volatile><parameter>0</parameter><status>0</status><command_file>0</command_file><software_summary>0</software_summary></file>
  <file><name>miscellaneous.xml</name><Content-Type>text/xml</Content-Type><brief>0</brief><read_only>1</read_only><volatile>0</volatile><parameter>1</parameter><status>0</status><command_file>0</command_file><software_summary>0</software_summary></file>
  <file><name>setup.xml</name><Content-Type>text/xml</Content-Type><brief>0</brief><read_only>0</read_only><volatile>0</volatile><parameter>1</parameter><status>0</status><command_file>0</command_file><software_summary>0</software_summary></file>
  <file><name>setup_q.xml</name><Content-Type>text/xml</Content-Type><brief>1</brief><read_only>0</read_only><volatile>0</volatile><parameter>0</parameter><status>0</status><command_file>0</command_file><software_summary>0</software_summary></file>
  <file><name>software_summary.xml</name><Content-Type>text/xml</Content-Type><brief>0</brief><read_only>1</read_only><volatile>0</volatile><parameter>0</parameter><status>0</status><command_file>0</command_file><software_summary>1</software_summary></file>
  <file><name>status.xml</name><Content-Type>text/xml</Content-Type><brief>0</brief><read_only>1</read_only><volatile>1</volatile><parameter>0</parameter><status>1</status><command_file>0</command_file><software_summary>0</software_summary></file>
  <file><name>status_q.xml</name><Content-Type>text/xml</Content-Type><brief>1</brief><read_only>1</read_only><volatile>1</volatile><parameter>0</parameter><status>0</status><command_file>0</command_file><software_summary>0</software_summary></file>
</filelist>
</si_data>
