<linker>
  <!--
    The first formatted string makes the runtime time its two ways of asking which processor it is on,
    which is about 2% of a whole run. This picks the way that works well everywhere.
  -->
  <assembly fullname="System.Private.CoreLib">
    <type fullname="System.Threading.ProcessorIdCache">
      <method signature="System.Boolean ProcessorNumberSpeedCheck()" body="stub" value="false" />
    </type>
  </assembly>
</linker>
