# Critical: flow or totals are being lost now. Warning: someone should look during the day.
groups:
  - name: edge-mlu-meters
    rules:
      - alert: EdgeMluFlowUnknown
        expr: edge_mlu_alarm_active{meter!="", alarm="flow_unknown"} == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.meter }} on {{ $labels.instance }} has no flow figure, so its total has a gap."

      # The alarms left out have a rule of their own, or repeat another meter's.
      - alert: EdgeMluMeterAlarm
        expr: >-
          edge_mlu_alarm_active{meter!="", alarm!~"flow_unknown|under_maintenance|store_fault|service_fault|member_fault"} == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.meter }} on {{ $labels.instance }} has {{ $labels.alarm }}. The status page has advice."

      - alert: EdgeMluLeftInMaintenance
        expr: edge_mlu_alarm_active{alarm="under_maintenance"} == 1
        for: 12h
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.meter }} on {{ $labels.instance }} has had its checks off for 12 hours."

      # Put your contract's limit here. Uncertainty also rises at low flow, with no fault.
      - alert: EdgeMluUncertaintyHigh
        expr: edge_mlu_flow_uncertainty_ratio > 0.02
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.meter }} on {{ $labels.instance }} is uncertain by {{ $value | humanizePercentage }}."

      # A lost input is left out, as its meter or device has raised an alert already.
      - alert: EdgeMluNetworkAlarm
        expr: edge_mlu_alarm_active{network!="", alarm!="input_lost"} == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Network {{ $labels.network }} on {{ $labels.instance }} has {{ $labels.alarm }}. The status page has advice."

  - name: edge-mlu-devices
    rules:
      - alert: EdgeMluDeviceDown
        expr: edge_mlu_device_up == 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.device }} does not answer {{ $labels.instance }}."

      - alert: EdgeMluLinkUnreliable
        expr: >-
          rate(edge_mlu_device_failed_polls_total[10m]) / rate(edge_mlu_device_polls_total[10m]) > 0.05
          and max_over_time(edge_mlu_device_up[2m]) == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.device }} misses {{ $value | humanizePercentage }} of the polls from {{ $labels.instance }}."

      - alert: EdgeMluWriteBackFailing
        expr: increase(edge_mlu_device_failed_writes_total[2m]) > 0 and edge_mlu_device_up == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.device }} refuses the write-back from {{ $labels.instance }}."

  - name: edge-mlu-service
    rules:
      - alert: EdgeMluDown
        expr: up{job="edge-mlu"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot be scraped."

      # A target that discovery drops, such as a deleted pod, has no `up` at all. A station that is
      # retired on purpose needs a silence for these seven days.
      - alert: EdgeMluVanished
        expr: >-
          group by (instance) (last_over_time(up{job="edge-mlu"}[7d]))
          unless group by (instance) (up{job="edge-mlu"})
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} is no longer among Prometheus's targets."

      - alert: EdgeMluNoStations
        expr: absent(up{job="edge-mlu"})
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "Prometheus has no station to scrape."

      - alert: EdgeMluServiceFault
        expr: max by (job, instance) (edge_mlu_alarm_active{alarm="service_fault"}) == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has a fault of its clock, a key or its log. The status page has advice."

      # A counter, as the two clocks may differ. Widen the window for a scan of over a minute.
      - alert: EdgeMluScansStalled
        expr: changes(edge_mlu_scans_total[2m]) == 0 and edge_mlu_scans_total
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} answers, but has stopped scanning."

      - alert: EdgeMluScansSkipped
        expr: rate(edge_mlu_scan_overruns_total[10m]) > 0.01 * rate(edge_mlu_scans_total[10m])
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} skips over 1 % of its scans. Lengthen the scan or lighten the machine's load."

      - alert: EdgeMluStoreDown
        expr: edge_mlu_store_up == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot write its store, so its totals are unknown."

      - alert: EdgeMluDiskLow
        expr: edge_mlu_store_free_bytes < 500e6
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has {{ $value | humanize }}B left for its store."

      - alert: EdgeMluReloadRefused
        expr: edge_mlu_reload_failed == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} refused its edited station file, and runs the old one. Its log says why."

      - alert: EdgeMluSparkplugOffline
        expr: edge_mlu_sparkplug_online == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot reach its broker or its primary host. Its log says why."

      - alert: EdgeMluSparkplugBehind
        expr: >
          edge_mlu_last_scan_timestamp_seconds - edge_mlu_sparkplug_delivered_timestamp_seconds > 3600
          and edge_mlu_sparkplug_online == 1
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} is online, but its back-fill is over an hour behind. Check its link and its store."

      - alert: EdgeMluCertificateExpiring
        expr: edge_mlu_certificate_expiry_timestamp_seconds - time() < 30 * 86400
        labels: {severity: warning}
        annotations:
          summary: "An OPC UA certificate of {{ $labels.instance }} has under 30 days left."
