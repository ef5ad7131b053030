<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE limsData SYSTEM "CerityCDSdtd.dtd">
<limsData>
  <limsSystemName>QC LIMS</limsSystemName>
  <limsDBName>production</limsDBName>
  <creationTS>Mar 2 2026 8:15:00</creationTS>
  <DTDVersion>1.7</DTDVersion>
  <CDSName>chromd</CDSName>
  <sequence>
    <Name>Soft drinks</Name>
    <LIMSID>WL-0207</LIMSID>
    <CDSInstrument>hplc</CDSInstrument>
    <Owner>QC</Owner>
    <samples>
      <sample ID="1">
        <Name>Standard 1</Name>
        <analyzeAs>Calibration</analyzeAs>
        <calibration level="1"/>
        <numberOfInj>1</numberOfInj>
        <userDefVariables>
          <userDefVariable><name>Vial</name><value>2</value></userDefVariable>
        </userDefVariables>
      </sample>
      <sample ID="2">
        <LIMSID>00931</LIMSID>
        <Name>Café cola, lot 4471</Name>
        <sampleType>SMP</sampleType>
        <productCode>COLA-330</productCode>
        <Submitter>Filling line 2</Submitter>
        <sampleAmount units="g">10.25</sampleAmount>
        <analyzeAs>Sample</analyzeAs>
        <numberOfInj>2</numberOfInj>
        <Multipliers>
          <Multiplier alias="Dilution">5</Multiplier>
        </Multipliers>
        <Divisors>
          <Divisor alias="Recovery">0.98</Divisor>
        </Divisors>
        <userDefVariables>
          <userDefVariable><name>Vial</name><value>5</value></userDefVariable>
          <userDefVariable><name>pH</name><value>2.5</value></userDefVariable>
        </userDefVariables>
        <requiredResults>
          <result LIMSresultID="R-55012">
            <name>caffeine</name><value/><units>mg/L</units><requiredBy/>
          </result>
        </requiredResults>
      </sample>
    </samples>
  </sequence>
  <checkSum/>
</limsData>
