global:
  scrape_interval: 5s
  evaluation_interval: 15s

rule_files:
  - rules.yml

scrape_configs:
  # The rules and the fleet dashboard find stations by this job's name.
  - job_name: edge-mlu
    static_configs:
      - targets: ["edge-mlu:9464"]  # one for each station
