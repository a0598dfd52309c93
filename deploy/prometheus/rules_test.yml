# Run with `promtool test rules`. Beside each fault is a series that must stay quiet.
rule_files: [rules.yml]
evaluation_interval: 1m

tests:
  - name: faults of meters and networks
    interval: 1m
    input_series:
      - {series: 'edge_mlu_alarm_active{instance="a", meter="FT1", alarm="flow_unknown"}', values: 0 1x9}
      - {series: 'edge_mlu_alarm_active{instance="a", meter="blip", alarm="flow_unknown"}', values: 0 0 1 0x7}
      - {series: 'edge_mlu_alarm_active{instance="a", meter="4\" {{ run }}", alarm="blocked_line"}', values: 0 1x9}
      - {series: 'edge_mlu_alarm_active{instance="a", meter="RUN1", alarm="member_fault"}', values: 0 1x9}
      - {series: 'edge_mlu_alarm_active{instance="a", meter="FT3", alarm="under_maintenance"}', values: 1x730}
      - {series: 'edge_mlu_alarm_active{instance="a", network="N1", alarm="flow_unknown"}', values: 0 1x9}
      - {series: 'edge_mlu_alarm_active{instance="a", network="N2", alarm="input_lost"}', values: 0 1x9}
      - {series: 'edge_mlu_flow_uncertainty_ratio{instance="a", meter="FT4"}', values: 0.035x40}
      - {series: 'edge_mlu_flow_uncertainty_ratio{instance="a", meter="FT5"}', values: 0.005x20 0.035x20}
    alert_rule_test:
      - alertname: EdgeMluFlowUnknown
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: critical, instance: a, meter: FT1, alarm: flow_unknown}
            exp_annotations: {summary: "FT1 on a has no flow figure, so its total has a gap."}
      - alertname: EdgeMluMeterAlarm
        eval_time: 7m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, meter: '4" {{ run }}', alarm: blocked_line}
            exp_annotations: {summary: '4" {{ run }} on a has blocked_line. The status page has advice.'}
      - alertname: EdgeMluNetworkAlarm
        eval_time: 7m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, network: N1, alarm: flow_unknown}
            exp_annotations: {summary: Network N1 on a has flow_unknown. The status page has advice.}
      - {alertname: EdgeMluLeftInMaintenance, eval_time: 11h}
      - alertname: EdgeMluLeftInMaintenance
        eval_time: 12h
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, meter: FT3, alarm: under_maintenance}
            exp_annotations: {summary: FT3 on a has had its checks off for 12 hours.}
      - alertname: EdgeMluUncertaintyHigh
        eval_time: 35m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, meter: FT4}
            exp_annotations: {summary: FT4 on a is uncertain by 3.5%.}

  - name: a dead device is one alert, not three
    interval: 1m
    input_series:
      - {series: 'edge_mlu_device_up{instance="a", device="dead"}', values: 0x30}
      - {series: 'edge_mlu_device_polls_total{instance="a", device="dead"}', values: 0+6x30}
      - {series: 'edge_mlu_device_failed_polls_total{instance="a", device="dead"}', values: 0+6x30}
      - {series: 'edge_mlu_device_failed_writes_total{instance="a", device="dead"}', values: 0+60x30}
      - {series: 'edge_mlu_device_up{instance="a", device="noisy"}', values: 1x30}
      - {series: 'edge_mlu_device_polls_total{instance="a", device="noisy"}', values: 600+60x30}
      - {series: 'edge_mlu_device_failed_polls_total{instance="a", device="noisy"}', values: 60+6x30}
      - {series: 'edge_mlu_device_up{instance="a", device="locked"}', values: 1x30}
      - {series: 'edge_mlu_device_polls_total{instance="a", device="locked"}', values: 0+60x30}
      - {series: 'edge_mlu_device_failed_polls_total{instance="a", device="locked"}', values: 0+1x30}
      - {series: 'edge_mlu_device_failed_writes_total{instance="a", device="locked"}', values: 0+60x30}
    alert_rule_test:
      - alertname: EdgeMluDeviceDown
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, device: dead}
            exp_annotations: {summary: dead does not answer a.}
      - alertname: EdgeMluLinkUnreliable
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, device: noisy}
            exp_annotations: {summary: noisy misses 10% of the polls from a.}
      - alertname: EdgeMluWriteBackFailing
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, device: locked}
            exp_annotations: {summary: locked refuses the write-back from a.}

  - name: a service that is gone, stalled or short of time
    interval: 1m
    input_series:
      - {series: 'up{job="edge-mlu", instance="gone"}', values: 1 1 1 0x9}
      - {series: 'up{job="other", instance="printer"}', values: 0x9}
      - {series: 'edge_mlu_scans_total{instance="gone"}', values: 0 60 120 stale}
      - {series: 'edge_mlu_scans_total{instance="stalled"}', values: 0 60x9}
      - {series: 'edge_mlu_scans_total{instance="restarted"}', values: 600 660 720 10+60x30}
      - {series: 'edge_mlu_scan_overruns_total{instance="restarted"}', values: 0 0 0 1x30}
      - {series: 'edge_mlu_scans_total{instance="busy"}', values: 0+57x30}
      - {series: 'edge_mlu_scan_overruns_total{instance="busy"}', values: 0+3x30}
    alert_rule_test:
      - alertname: EdgeMluDown
        eval_time: 4m
        exp_alerts:
          - exp_labels: {severity: critical, job: edge-mlu, instance: gone}
            exp_annotations: {summary: gone cannot be scraped.}
      - alertname: EdgeMluScansStalled
        eval_time: 4m
        exp_alerts:
          - exp_labels: {severity: critical, instance: stalled}
            exp_annotations: {summary: "stalled answers, but has stopped scanning."}
      - alertname: EdgeMluScansSkipped
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, instance: busy}
            exp_annotations: {summary: busy skips over 1 % of its scans. Lengthen the scan or lighten the machine's load.}

  - name: the store, the station file and certificates
    interval: 1m
    input_series:
      - {series: 'edge_mlu_store_up{instance="a"}', values: 0x20}
      - {series: 'edge_mlu_store_up{instance="b"}', values: 1x20}
      - {series: 'edge_mlu_store_free_bytes{instance="a"}', values: 120000000x20}
      - {series: 'edge_mlu_store_free_bytes{instance="b"}', values: 9000000000x20}
      - {series: 'edge_mlu_reload_failed{instance="a"}', values: 1x20}
      - {series: 'edge_mlu_reload_failed{instance="b"}', values: 1 1 0x18}
      - {series: 'edge_mlu_certificate_expiry_timestamp_seconds{instance="a"}', values: 2500000x20}
      - {series: 'edge_mlu_certificate_expiry_timestamp_seconds{instance="b"}', values: 2700000x20}
    alert_rule_test:
      - alertname: EdgeMluStoreDown
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: critical, instance: a}
            exp_annotations: {summary: "a cannot write its store, so its totals are unknown."}
      - alertname: EdgeMluDiskLow
        eval_time: 16m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations: {summary: a has 120MB left for its store.}
      - alertname: EdgeMluReloadRefused
        eval_time: 16m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations: {summary: "a refused its edited station file, and runs the old one. Its log says why."}
      - alertname: EdgeMluCertificateExpiring
        eval_time: 1m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations: {summary: An OPC UA certificate of a has under 30 days left.}

  - name: a fault beside the metering is one alert for the station
    interval: 1m
    input_series:
      - {series: 'edge_mlu_alarm_active{instance="a", meter="FT1", alarm="service_fault"}', values: 1x9}
      - {series: 'edge_mlu_alarm_active{instance="a", meter="FT2", alarm="service_fault"}', values: 1x9}
      - {series: 'edge_mlu_alarm_active{instance="b", meter="FT1", alarm="service_fault"}', values: 0x9}
    alert_rule_test:
      - {alertname: EdgeMluMeterAlarm, eval_time: 7m}
      - alertname: EdgeMluServiceFault
        eval_time: 7m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations: {summary: "a has a fault of its clock, a key or its log. The status page has advice."}

  - name: a broker that is away, and a back-fill that does not catch up
    interval: 1m
    input_series:
      - {series: 'edge_mlu_sparkplug_online{instance="away"}', values: 0x40}
      - {series: 'edge_mlu_sparkplug_online{instance="slow"}', values: 1x40}
      - {series: 'edge_mlu_sparkplug_online{instance="well"}', values: 1x40}
      - {series: 'edge_mlu_last_scan_timestamp_seconds{instance="away"}', values: 9000+60x40}
      - {series: 'edge_mlu_last_scan_timestamp_seconds{instance="slow"}', values: 9000+60x40}
      - {series: 'edge_mlu_last_scan_timestamp_seconds{instance="well"}', values: 9000+60x40}
      - {series: 'edge_mlu_sparkplug_delivered_timestamp_seconds{instance="away"}', values: 60x40}
      - {series: 'edge_mlu_sparkplug_delivered_timestamp_seconds{instance="slow"}', values: 60x40}
      - {series: 'edge_mlu_sparkplug_delivered_timestamp_seconds{instance="well"}', values: 8880+60x40}
    alert_rule_test:
      - alertname: EdgeMluSparkplugOffline
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, instance: away}
            exp_annotations: {summary: away cannot reach its broker or its primary host. Its log says why.}
      - alertname: EdgeMluSparkplugBehind
        eval_time: 31m
        exp_alerts:
          - exp_labels: {severity: warning, instance: slow}
            exp_annotations: {summary: "slow is online, but its back-fill is over an hour behind. Check its link and its store."}

  - name: stations that leave the list of targets
    interval: 1m
    input_series:
      - {series: 'up{job="edge-mlu", instance="deleted"}', values: 1 1 stale}
      - {series: 'up{job="edge-mlu", instance="restarted"}', values: 1 1 stale _ 1x16 stale}
      - {series: 'up{job="other", instance="printer"}', values: 1 1 stale}
    alert_rule_test:
      - {alertname: EdgeMluNoStations, eval_time: 10m}
      - alertname: EdgeMluVanished
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: critical, instance: deleted}
            exp_annotations: {summary: deleted is no longer among Prometheus's targets.}
      - alertname: EdgeMluNoStations
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: critical, job: edge-mlu}
            exp_annotations: {summary: Prometheus has no station to scrape.}
