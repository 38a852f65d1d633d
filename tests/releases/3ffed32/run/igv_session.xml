<?xml version="1.0" encoding="UTF-8"?>
<Session version="8" locus="All" genome="hg38">
  <Resources>
    <Resource path="A.signal.bw" />
    <Resource path="A.mean.bw" />
    <Resource path="A.prob.bw" />
    <Resource path="A.intervals.bed" />
    <Resource path="A.seg" />
    <Resource path="B.signal.bw" />
    <Resource path="B.mean.bw" />
    <Resource path="B.prob.bw" />
    <Resource path="B.intervals.bed" />
    <Resource path="B.seg" />
    <Resource path="A.vcf.gz" />
    <Resource path="B.vcf.gz" />
  </Resources>
  <Panel name="DataPanel">
    <Track id="A.signal.bw" name="A signal" visible="true" clazz="org.broad.igv.track.DataSourceTrack" color="70,70,70" altColor="70,70,70" height="55" autoScale="false" renderer="SCATTER_PLOT" windowFunction="mean">
      <DataRange minimum="-1.5" baseline="0" maximum="1.5" type="LINEAR" />
    </Track>
    <Track id="A.mean.bw" name="A posterior mean" visible="true" clazz="org.broad.igv.track.DataSourceTrack" color="230,97,1" altColor="230,97,1" height="55" autoScale="false" renderer="BAR_CHART" windowFunction="mean">
      <DataRange minimum="-1.5" baseline="0" maximum="1.5" type="LINEAR" />
    </Track>
    <Track id="A.prob.bw" name="A probability" visible="true" clazz="org.broad.igv.track.DataSourceTrack" color="0,110,80" altColor="0,110,80" height="55" autoScale="true" renderer="BAR_CHART" windowFunction="max">
      <DataRange minimum="0" baseline="0" maximum="1" type="LINEAR" />
    </Track>
    <Track id="A.intervals.bed" name="A intervals" visible="true" clazz="org.broad.igv.track.FeatureTrack" />
    <Track id="A.seg_A" name="A segments" visible="true" clazz="org.broad.igv.track.DataSourceTrack" />
    <Track id="B.signal.bw" name="B signal" visible="true" clazz="org.broad.igv.track.DataSourceTrack" color="70,70,70" altColor="70,70,70" height="55" autoScale="false" renderer="SCATTER_PLOT" windowFunction="mean">
      <DataRange minimum="-1.5" baseline="0" maximum="1.5" type="LINEAR" />
    </Track>
    <Track id="B.mean.bw" name="B posterior mean" visible="true" clazz="org.broad.igv.track.DataSourceTrack" color="230,97,1" altColor="230,97,1" height="55" autoScale="false" renderer="BAR_CHART" windowFunction="mean">
      <DataRange minimum="-1.5" baseline="0" maximum="1.5" type="LINEAR" />
    </Track>
    <Track id="B.prob.bw" name="B probability" visible="true" clazz="org.broad.igv.track.DataSourceTrack" color="0,110,80" altColor="0,110,80" height="55" autoScale="true" renderer="BAR_CHART" windowFunction="max">
      <DataRange minimum="0" baseline="0" maximum="1" type="LINEAR" />
    </Track>
    <Track id="B.intervals.bed" name="B intervals" visible="true" clazz="org.broad.igv.track.FeatureTrack" />
    <Track id="B.seg_B" name="B segments" visible="true" clazz="org.broad.igv.track.DataSourceTrack" />
    <Track id="A.vcf.gz" name="A calls" visible="true" clazz="org.broad.igv.variant.VariantTrack" featureVisibilityWindow="0" showGenotypes="false" />
    <Track id="B.vcf.gz" name="B calls" visible="true" clazz="org.broad.igv.variant.VariantTrack" featureVisibilityWindow="0" showGenotypes="false" />
  </Panel>
</Session>
<?cpstream samples: A B?>
